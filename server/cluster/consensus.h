// A running libraft, fed with this replica's proposals and with those that followers forward.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>

#include "server/cluster/identity.h"
#include "server/cluster/loop.h"
#include "server/cluster/membership.h"
#include "server/cluster/options.h"
#include "server/cluster/raft_transport.h"
#include "server/cluster/state_machine.h"
#include "server/cluster/trimmer.h"
#include "server/cluster/view.h"
#include "server/cluster/wire.h"

namespace keyleaf::server::cluster {

// Its public calls are for any thread but the loop's.
class Consensus {
 public:
  struct Hooks {
    // On the loop, once a heartbeat, even before start().
    std::function<void(const View&)> on_tick;
    // On the loop: the leader's log begins after that position, and the data on disk ends before.
    std::function<void(LogPosition, NodeId leader, const std::string& address)> falls_short;
    std::function<void(const Error&)> halt;
  };

  Consensus(const NodeOptions& options, Switchboard& switchboard, StateMachine& machine,
            Hooks hooks);

  void begin_ticking();
  // On the log that is in the directory.
  Result<> start(const Identity& identity);
  // It must be called before destruction.
  void stop();

  View view() const;
  // There may be proposals, or room for them.
  void wake() { loop_.wake(); }
  void accept(const peer::Node& from, Link link) { transport_.accept(from, std::move(link)); }
  void hold_log() { trimmer_.hold(); }
  // On the leader.
  Result<> change(peer::Purpose purpose, const peer::Node& subject, Clock::duration patience,
                  const std::stop_token& stop);

 private:
  struct Proposal {
    raft_id from;
    std::string entry;
  };

  std::chrono::milliseconds heartbeat() const { return options_.election_timeout / 10; }
  raft_id leader();
  bool is_congested() const { return machine_.is_congested() || trimmer_.is_overrun(); }
  bool can_install(const raft_message& offer);

  void settle();
  void note_leader();
  void take_office();
  void halt_on(int error);
  void propose();
  void queue(raft_id from, std::string entry);
  void append_queued();
  void announce_commits();
  void tick();
  void publish();

  const NodeOptions& options_;
  StateMachine& machine_;
  Hooks hooks_;
  Loop loop_;
  Raft raft_{};
  Wire wire_;
  Trimmer trimmer_;
  RaftTransport transport_;
  Membership membership_{raft_, wire_};
  bool opened_ = false;
  bool running_ = false;
  std::uint64_t ticks_ = 0;

  raft_id known_leader_ = 0;
  raft_term known_term_ = 0;
  std::uint64_t leader_changes_ = 0;
  // On the leader.
  bool has_spoken_ = false;
  std::deque<Proposal> queued_;
  std::size_t queued_bytes_ = 0;
  std::map<raft_id, raft_index> awaited_;  // The last entry that each follower has forwarded.

  mutable std::mutex view_mutex_;
  View view_;
};

}  // namespace keyleaf::server::cluster
