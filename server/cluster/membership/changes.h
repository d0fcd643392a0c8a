// The leader's changes to who is in the cluster, and to who leads it. On the loop alone.
//
// A node enters as a learner, and gets a vote when it has caught up. One that has lost its log goes
// back to the start of that way: see enrolment.h.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "server/cluster/membership/peers.h"
#include "server/cluster/raft/adapter.h"

namespace keyleaf::server::cluster {

// What an operator asks of the leader.
struct Change {
  enum class Kind : std::uint8_t { kAdd, kRemove, kTransfer, kCheck };
  // Gets the index of the entry that it took, if any. kUnavailable means that asking again, perhaps
  // another leader, may help.
  using Done = std::move_only_function<void(Result<LogIndex>)>;

  Kind kind;
  Endpoint subject;  // For a transfer, kNone leaves the choice to the leader.
};

class Changes {
 public:
  Changes(const NodeContext& context, const RaftLog& log, Adapter& raft, const Peers& peers)
      : context_(context), log_(log), raft_(raft), peers_(peers) {}
  Changes(const Changes&) = delete;
  Changes& operator=(const Changes&) = delete;
  ~Changes();

  // One at a time.
  void request(const Change& change, Change::Done done);
  // Sees whether that has ended.
  void advance();
  // Admits and promotes nodes.
  void tick();
  // Adds to a Status for that node what it needs to hear of its admission.
  void describe_admission(NodeId id, peer::Status& status) const;

 private:
  struct Pending {
    Change::Done done;
    Term term;
    Time since;
    LogIndex index = 0;
    NodeId successor = NodeId::kNone;  // Of a transfer.
  };

  struct Admission {
    std::uint64_t request;
    Term term;
    LogIndex index;
  };

  // Each throws a Fault to refuse.
  void add(const Endpoint& subject);
  void remove(NodeId id);
  void transfer(NodeId id);
  void submit(EntryKind kind, std::string data = {});
  void conclude(Result<LogIndex> outcome);

  bool has_majority_up(const Configuration& configuration) const;
  bool admit(NodeId id, const peer::Status& status);
  bool promote(NodeId id, const peer::Status& status);
  void set_vote(NodeId id, bool votes);

  const NodeContext& context_;
  const RaftLog& log_;
  Adapter& raft_;
  const Peers& peers_;
  std::optional<Pending> pending_;
  std::map<NodeId, Admission> admissions_;
  // The commit index of one to two election timeouts ago, and of up to one.
  LogIndex committed_lately_ = 0;
  LogIndex committed_at_mark_ = 0;
  Time mark_;
};

}  // namespace keyleaf::server::cluster
