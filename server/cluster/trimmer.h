// libraft's view of the state machine: it passes entries on, and trims the log behind checkpoints.
//
// libraft keeps a snapshot in memory, so ours is only a manifest: the position of the last entry
// that the data must hold. It is made once a checkpoint holds that entry, and accepted from a
// leader only once a checkpoint or a copy does. So no node ever answers for entries that a crash
// could take from it.
#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <stop_token>

#include "server/cluster/libraft.h"
#include "server/cluster/socket.h"
#include "server/cluster/state_machine.h"

namespace keyleaf::server::cluster {

// Nothing if it is not one that this build knows.
std::optional<LogPosition> position_in(const raft_buffer& manifest);

// On the loop alone, but for hold().
class Trimmer : public raft_fsm {
 public:
  Trimmer(Raft& raft, StateMachine& machine, std::uint64_t log_bytes,
          std::function<void(const Error&)> halt);

  // Since the last snapshot.
  std::uint64_t grown_bytes() const { return grown_bytes_; }
  // Whether the log is growing far faster than checkpoints are taken.
  bool is_overrun() const;
  // Keeps the log a while longer, up to a bound, for a node that is receiving a copy.
  void hold();
  void stop() { stop_.request_stop(); }

 private:
  static Trimmer& of(raft_fsm* fsm) { return static_cast<Trimmer&>(*fsm); }

  void take(const raft_buffer& entry);
  int begin_snapshot(raft_buffer*& buffers, unsigned& count);
  void end_snapshot();
  void adopt(const raft_buffer& manifest);
  unsigned entries_to_keep() const;

  Raft& raft_;
  StateMachine& machine_;
  const std::uint64_t log_bytes_;
  std::function<void(const Error&)> halt_;
  std::stop_source stop_;
  std::uint64_t grown_bytes_ = 0;
  std::atomic<Clock::time_point> held_until_{};
  LogPosition last_taken_ = LogPosition::kNone;
  // Of the snapshot in progress.
  LogPosition securing_ = LogPosition::kNone;
  raft_buffer manifest_{};
};

}  // namespace keyleaf::server::cluster
