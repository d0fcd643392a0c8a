#include "server/rpc/corks.h"

#include <fmt/core.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <asio/ip/tcp.hpp>
#include <utility>

namespace keyleaf::server {
namespace {

// Of replies on one socket. Corking it takes two system calls.
constexpr int kWorthCorking = 3;

// A failure costs time, not correctness.
void set_corks(const std::vector<int>& sockets, int value) {
  for (const int socket : sockets)
    ::setsockopt(socket, IPPROTO_TCP, TCP_CORK, &value, sizeof value);
}

// As gRPC spells it. Empty unless it is TCP.
std::string peer_of(int socket) {
  asio::ip::tcp::endpoint peer;
  auto size = static_cast<socklen_t>(peer.capacity());
  if (::getpeername(socket, peer.data(), &size) != 0) return {};
  if (peer.data()->sa_family != AF_INET && peer.data()->sa_family != AF_INET6) return {};
  asio::ip::address host = peer.address();
  if (host.is_v6() && host.to_v6().is_v4_mapped()) {
    host = asio::ip::make_address_v4(asio::ip::v4_mapped, host.to_v6());
  }
  if (host.is_v4()) return fmt::format("ipv4:{}:{}", host.to_string(), peer.port());
  return fmt::format("ipv6:%5B{}%5D:{}", host.to_string(), peer.port());
}

}  // namespace

Corks::Held::Held(std::vector<int> sockets) : sockets_(std::move(sockets)) {
  set_corks(sockets_, 1);
}

Corks::Held::~Held() { set_corks(sockets_, 0); }

void Corks::note_connection(int socket) {
  const std::string peer = peer_of(socket);
  const std::scoped_lock lock(mutex_);
  const auto before = sockets_.find(std::exchange(peers_[socket], peer));
  if (before != sockets_.end() && before->second == socket) sockets_.erase(before);
  if (!peer.empty()) sockets_[peer] = socket;
}

Corks::Held Corks::hold(const std::vector<std::string>& peers) const {
  std::vector<int> sockets;
  for (auto peer = peers.begin(); peer != peers.end(); ++peer) {
    // That is true of one place for each.
    if (std::count(peer, peers.end(), *peer) != kWorthCorking) continue;
    const std::scoped_lock lock(mutex_);
    if (const auto found = sockets_.find(*peer); found != sockets_.end())
      sockets.push_back(found->second);
  }
  return Held(std::move(sockets));
}

}  // namespace keyleaf::server
