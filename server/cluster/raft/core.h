// libraft's core, in our types. It does no input or output: each call is one raft_step, and returns
// what is to be stored and sent. This class only translates. The Adapter makes it safe.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "keyleaf/peer/messages.pb.h"
#include "server/cluster/wal/raft_log.h"

namespace keyleaf::server::cluster {

// Thrown when the leader's log contradicts an entry that this node knows to be committed.
struct LogDiverged : std::exception {};

class Core {
 public:
  struct Outgoing {
    NodeId to = NodeId::kNone;
    peer::Message message;
    std::size_t entries = 0;  // That an Append is to be filled with.
  };

  struct Update {
    // Unless 0: the entries that were given replace the log from this index on.
    LogIndex append_from = 0;
    // It has become the leader, and begins its term with a barrier at `append_from`.
    bool made_barrier = false;
    std::vector<Outgoing> messages;
  };

  // With `always_votes`, it is told that this node has a vote wherever it is a learner.
  Core(const NodeContext& context, Duration heartbeat, bool always_votes);
  ~Core();

  // All of the log must be on disk.
  Update start(const RaftLog& log);
  Update receive(NodeId from, const peer::Message& message);
  // With only these of the entries, which follow that one.
  Update receive(NodeId from, const peer::Append& append, LogIndex previous_index,
                 Term previous_term, std::span<const Entry> entries);
  Update submit(std::span<const Entry> entries);
  Update time_out();
  Update transfer(NodeId to);
  Update note_stored(LogIndex index);
  Update note_committed(LogIndex index, const Configuration& configuration);
  Update note_snapshot(const SnapshotPoint& point, LogIndex first_kept);

  bool is_leader() const;
  bool is_candidate() const;
  bool is_transferring() const;
  Term term() const;
  NodeId vote() const;
  LogIndex committed() const;
  LogIndex stored() const;
  // 0 if it knows the latest to be committed.
  LogIndex pending_configuration() const;
  // On the leader: how far that node's log is known to match. Otherwise 0.
  LogIndex match(NodeId id) const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace keyleaf::server::cluster
