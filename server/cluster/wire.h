// Stands between libraft and its input and output, where it bounds what waits to be sent, applies
// the Safeguards, and adds messages of its own.
//
// Those are AppendEntries of term 0, which Raft never sends. With entries, one carries a follower's
// proposals to the leader. Without, it is a pulse: it says how far the sender's log goes, and finds
// a broken connection before an election needs it.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "server/cluster/libraft.h"
#include "server/cluster/safeguards.h"
#include "server/cluster/socket.h"

namespace keyleaf::server::cluster {

// On the loop alone.
class Wire : public raft_io {
 public:
  struct Hooks {
    std::function<void(raft_id from, std::string_view entry)> on_proposal;
    // Whether the data is there to go with a snapshot that a leader offers.
    std::function<bool(const raft_message& offer)> can_install;
    std::function<bool()> is_congested;
    std::function<void(const std::string& cause)> on_disk_failure;
  };

  struct Contact {
    Clock::time_point heard;
    Clock::time_point reached;  // When a message to it last left.
    raft_term led_in = 0;
    raft_index stored = 0;      // As of its last pulse.
    raft_index can_commit = 0;  // With what it has been told.
    std::size_t unsent_bytes = 0;
  };

  Wire(Raft& raft, Hooks hooks);

  // Once raft_uv_init() has filled this in.
  void interpose();

  Safeguards& safeguards() { return safeguards_; }
  const Contact& contact(raft_id id) { return contacts_[id]; }
  bool hears(raft_id id, Clock::duration within) {
    return Clock::now() - contact(id).heard < within;
  }

  void forward(raft_id leader, const char* address, std::span<const std::string> entries);
  void send_pulses();
  // Has the leader send its next heartbeat to this member now.
  void hurry(const raft_server& member);

 private:
  struct Sending;
  struct Appending;

  static Wire& of(raft_io* io) { return static_cast<Wire&>(*io); }

  int transmit(raft_message message, std::move_only_function<void(int status)> done);
  int send_for_raft(raft_io_send* request, raft_message message, raft_io_send_cb sent);
  int append_for_raft(raft_io_append* request, std::span<const raft_entry> entries,
                      raft_io_append_cb appended);
  void receive(raft_message& message);

  Raft& raft_;
  Hooks hooks_;
  Safeguards safeguards_;
  raft_io plain_{};  // Has libraft's own functions.
  raft_io_tick_cb tick_ = nullptr;
  raft_io_recv_cb deliver_ = nullptr;
  std::map<raft_id, Contact> contacts_;
};

}  // namespace keyleaf::server::cluster
