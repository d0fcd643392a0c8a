#include "cluster/network.h"

#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <optional>
#include <thread>

#include "keyleaf/peer/calls.pb.h"

namespace keyleaf::testing {
namespace {

using server::cluster::Clock;
using server::cluster::Socket;

constexpr int kPollMilliseconds = 20;

// Returns how many bytes it has moved, or nothing once either end has closed.
std::optional<std::size_t> pour(const Socket& from, const Socket& to, const std::stop_token& stop) {
  std::array<char, 65536> buffer;
  const ssize_t got = ::recv(from.descriptor(), buffer.data(), buffer.size(), 0);
  if (got <= 0) return got < 0 && errno == EAGAIN ? std::optional<std::size_t>(0) : std::nullopt;
  for (std::string_view rest(buffer.data(), static_cast<std::size_t>(got)); !rest.empty();) {
    if (!to.await(Socket::Ready::kToWrite, Clock::time_point::max(), stop)) return std::nullopt;
    const ssize_t sent = ::send(to.descriptor(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0) return std::nullopt;
    rest.remove_prefix(static_cast<std::size_t>(sent));
  }
  return got;
}

// A request is small, and is sent in one piece. In TLS it cannot be read, and stays empty.
peer::Request peek_at_request(const Socket& caller) {
  std::array<char, 1024> bytes{};
  const auto size =
      static_cast<int>(::recv(caller.descriptor(), bytes.data(), bytes.size(), MSG_PEEK));
  peer::Request request;
  if (size <= 4 || !request.ParseFromArray(&bytes[4], size - 4)) request.Clear();
  return request;
}

}  // namespace

void Network::relay(std::uint64_t node, const std::string& outer, const std::string& inner) {
  listeners_
      .emplace_back(
          server::Listener::bind(*server::parse_address(outer), server::Reach::kThisMachine)
              .value())
      .start([this, node, inner](int descriptor) {
        connections_.start([this, node, inner, caller = Socket(descriptor)](
                               const std::stop_token& stop) { carry(caller, node, inner, stop); });
      });
}

void Network::carry(const Socket& caller, std::uint64_t node, const std::string& inner,
                    const std::stop_token& stop) const {
  if (!caller.await(Socket::Ready::kToRead, Clock::time_point::max(), stop)) return;
  const peer::Request request = peek_at_request(caller);
  const auto callee = Socket::connect(std::get<server::TcpAddress>(*server::parse_address(inner)),
                                      Clock::time_point::max(), stop);
  if (!callee) return;
  callee->tune();
  const std::uint64_t ends = bit_of(node) | bit_of(request.from().id());
  for (std::size_t answered = 0; !stop.stop_requested() && request.from().id() != muted_;) {
    const std::uint64_t isolated = isolated_ & ends;
    const bool is_held = (isolated != 0 && isolated != ends) ||
                         (request.purpose() == peer::PURPOSE_COPY && answered >= copy_bytes_);
    std::array<pollfd, 2> watched{{{caller.descriptor(), POLLIN}, {callee->descriptor(), POLLIN}}};
    const std::uint64_t before = isolated_;
    if (::poll(watched.data(), is_held ? 0 : watched.size(), kPollMilliseconds) <= 0) continue;
    if (before != isolated_) continue;
    const auto back = pour(*callee, caller, stop);
    const auto forth = back ? pour(caller, *callee, stop) : std::nullopt;
    if (!forth) return;
    std::this_thread::sleep_for(std::chrono::microseconds(*forth * 1'000'000 / rate_));
    answered += *back;
  }
}

}  // namespace keyleaf::testing
