#include "server/cluster/raft_transport.h"

#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::server::cluster {

RaftTransport::RaftTransport(Loop& loop, Switchboard& switchboard,
                             std::function<bool(raft_id)> is_wanted)
    : loop_(loop),
      switchboard_(switchboard),
      is_wanted_(std::move(is_wanted)),
      dialling_(limits::kMaxPeerConnections) {
  transport_.impl = this;
  transport_.init = [](raft_uv_transport*, raft_id, const char*) { return 0; };
  transport_.listen = [](raft_uv_transport* transport, raft_uv_accept_cb on_accept) {
    of(transport).on_accept_ = on_accept;
    return 0;
  };
  transport_.connect = [](raft_uv_transport* transport, raft_uv_connect* request, raft_id id,
                          const char* address, raft_uv_connect_cb connected) {
    request->cb = connected;
    return of(transport).connect(*request, id, address);
  };
  transport_.close = [](raft_uv_transport* transport, raft_uv_transport_close_cb closed) {
    of(transport).close(closed);
  };
}

RaftTransport& RaftTransport::of(raft_uv_transport* transport) {
  return *static_cast<RaftTransport*>(transport->impl);
}

// libraft closes the stream and frees it.
uv_stream_t* RaftTransport::stream_on(Socket socket) {
  auto* const pipe = static_cast<uv_pipe_t*>(::raft_malloc(sizeof(uv_pipe_t)));
  if (pipe == nullptr) return nullptr;
  ::uv_pipe_init(loop_.native(), pipe, 0);
  if (::uv_pipe_open(pipe, socket.descriptor()) != 0) {
    ::uv_close(as_handle(pipe), [](uv_handle_t* handle) { ::raft_free(handle); });
    return nullptr;
  }
  socket.release();
  return reinterpret_cast<uv_stream_t*>(pipe);
}

void RaftTransport::accept(const peer::Node& from, Link link) {
  std::move(link).hand_over(Link::Flow::kIn, [&](Socket socket) {
    loop_.post([this, from, plain = std::move(socket)]() mutable {
      uv_stream_t* const stream = on_accept_ != nullptr ? stream_on(std::move(plain)) : nullptr;
      if (stream != nullptr) on_accept_(&transport_, from.id(), from.address().c_str(), stream);
    });
  });
}

int RaftTransport::connect(raft_uv_connect& request, raft_id id, const char* address) {
  auto dial = [this, waiting = &request, id,
               to = std::string(address)](const std::stop_token& stop) {
    bool concluded = false;
    const auto tell = [&](std::optional<Socket> socket) {
      concluded = true;
      loop_.post([this, waiting, made = std::move(socket)]() mutable {
        conclude(waiting, std::move(made));
      });
    };
    auto answered = switchboard_.call(NodeId{id}, to, request_for(peer::PURPOSE_RAFT), stop);
    if (answered) std::move(answered->link).hand_over(Link::Flow::kOut, tell);
    if (!concluded) tell(std::nullopt);
  };
  if (!is_wanted_(id) || !dialling_.start(std::move(dial))) return RAFT_NOCONNECTION;
  connecting_.insert(&request);
  return 0;
}

void RaftTransport::conclude(raft_uv_connect* request, std::optional<Socket> socket) {
  if (connecting_.erase(request) == 0) return;
  uv_stream_t* const stream = socket ? stream_on(std::move(*socket)) : nullptr;
  request->cb(request, stream, stream != nullptr ? 0 : RAFT_NOCONNECTION);
}

// libraft is still closing its other parts, and must not be called back from within that.
void RaftTransport::close(raft_uv_transport_close_cb closed) {
  on_accept_ = nullptr;
  loop_.post([this, closed, cancelled = std::exchange(connecting_, {})] {
    for (raft_uv_connect* request : cancelled) request->cb(request, nullptr, RAFT_CANCELED);
    if (closed != nullptr) closed(&transport_);
  });
}

}  // namespace keyleaf::server::cluster
