// What keeps libraft 0.15 within Raft's rules where it strays from them. The first two only hold a
// message back or make it claim less, which a lossy network could do too.
//
// 1. libraft commits an entry of an earlier term by counting its copies, which the Raft paper's
//    figure 8 shows to be unsafe. So a leader sends nothing until it has stored an entry of its own
//    term: libraft counts copies only of the last that it has stored.
// 2. A follower commits, and acknowledges, up to the end of its log, though that may be left over
//    from another leader. By 1, each message that it accepts ends in the leader's term and so
//    clears such a tail. Until then it acknowledges only what it knows to be committed.
// 3. libraft undoes a change of members by reading the one before from the log, and crashes if that
//    has been trimmed. So a copy is kept here, and put back first.
// 4. The only voter leads again after a restart without starting a term. It could then give a lost
//    entry's place and term to another, and a learner would take them for the same.
// 5. After a restart, libraft takes the last change of members in its log for committed, and would
//    keep it even if a leader overwrote it. So it is marked as pending again.
// 6. When a snapshot replaces the log, a pending change stays pending for good, which stops all
//    trimming and further changes. So it is forgotten with its entry.
#pragma once

#include <optional>

#include "server/cluster/libraft.h"

namespace keyleaf::server::cluster {

class Safeguards {
 public:
  explicit Safeguards(Raft& raft) : raft_(raft) {}

  // While libraft starts, if it has a snapshot; and once it has started.
  void note_snapshot(const raft_snapshot& snapshot);
  void reopen_last_change();

  // When this node has become the leader. Returns libraft's error, or 0.
  int begin_term();
  bool may_replicate() const;
  // Returns whether the message may be sent, as it may have been amended.
  bool review_outgoing(raft_message& message) const;
  void review_incoming(const raft_message& message);
  // Whenever the members may have changed.
  void note_configuration();

 private:
  bool is_change(raft_index index) const;
  std::optional<raft_index> change_before(raft_index index) const;
  bool overwrites_pending_change(const raft_append_entries& append) const;

  Raft& raft_;
  raft_index in_offered_snapshot_ = 0;  // Committed, and in this node's log.
  Configuration committed_;
  raft_index committed_index_ = 0;
};

}  // namespace keyleaf::server::cluster
