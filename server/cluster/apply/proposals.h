// Takes the database's writes to the leader's log: this node's own, and those that followers
// forward. What is lost on the way is proposed again, and takes effect once. On the loop alone.
#pragma once

#include <string>
#include <vector>

#include "keyleaf/replica.h"
#include "server/cluster/raft/adapter.h"

namespace keyleaf::server::cluster {

class Proposals {
 public:
  Proposals(const NodeContext& context, const RaftLog& log, Adapter& raft, Messenger& messenger)
      : context_(context), log_(log), raft_(raft), messenger_(messenger) {}

  // Returns whether there were any.
  bool collect(const Replica& replica);
  void take(NodeId from, std::string entry);
  // Appends those that wait, as one batch.
  void submit();
  bool is_empty() const { return waiting_.empty(); }

 private:
  const NodeContext& context_;
  const RaftLog& log_;
  Adapter& raft_;
  Messenger& messenger_;
  // To whom the last were sent.
  NodeId leader_ = NodeId::kNone;
  Term term_ = Term::kNone;
  // On the leader.
  std::vector<std::pair<NodeId, std::string>> waiting_;
  std::size_t waiting_bytes_ = 0;
};

}  // namespace keyleaf::server::cluster
