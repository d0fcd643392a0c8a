// libraft's transport hook. Its connections are made and screened by the Switchboard, and reach it
// as plain sockets.
#pragma once

#include <functional>
#include <set>

#include "server/cluster/errands.h"
#include "server/cluster/libraft.h"
#include "server/cluster/loop.h"
#include "server/cluster/switchboard.h"

namespace keyleaf::server::cluster {

class RaftTransport {
 public:
  // libraft goes on calling a node that has left. `is_wanted` says, on the loop, whom to dial.
  RaftTransport(Loop& loop, Switchboard& switchboard, std::function<bool(raft_id)> is_wanted);

  raft_uv_transport* native() { return &transport_; }

  // On a thread that it may keep: takes a call that has been replied to.
  void accept(const peer::Node& from, Link link);
  // Ends the dialling and relaying. Not on the loop.
  void stop() { dialling_.stop(); }

 private:
  static RaftTransport& of(raft_uv_transport* transport);

  int connect(raft_uv_connect& request, raft_id id, const char* address);
  void conclude(raft_uv_connect* request, std::optional<Socket> socket);
  void close(raft_uv_transport_close_cb closed);
  // Null on failure.
  uv_stream_t* stream_on(Socket socket);

  Loop& loop_;
  Switchboard& switchboard_;
  std::function<bool(raft_id)> is_wanted_;
  raft_uv_transport transport_{};
  raft_uv_accept_cb on_accept_ = nullptr;
  std::set<raft_uv_connect*> connecting_;
  Errands dialling_;
};

}  // namespace keyleaf::server::cluster
