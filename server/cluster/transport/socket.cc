#include "server/cluster/transport/socket.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <asio/ip/tcp.hpp>
#include <cerrno>
#include <span>
#include <system_error>

#include "server/failure.h"
#include "server/net/resolver.h"

namespace keyleaf::server::cluster {
namespace {

constexpr int kSocketType = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
constexpr int kStopCheckMilliseconds = 100;
constexpr int kIdleSeconds = 5;

// A failure costs time, not correctness.
void set_option(int socket, int level, int option, int value) {
  ::setsockopt(socket, level, option, &value, sizeof value);
}

Result<Socket> connect_to(const asio::ip::tcp::endpoint& target, Clock::time_point deadline,
                          const std::stop_token& stop) {
  Socket socket(::socket(target.protocol().family(), kSocketType, 0));
  if (socket.descriptor() < 0) return socket_failure(errno);
  if (::connect(socket.descriptor(), target.data(), static_cast<socklen_t>(target.size())) < 0 &&
      errno != EINPROGRESS) {
    return socket_failure(errno);
  }
  if (auto ready = socket.await(Socket::Ready::kToWrite, deadline, stop); !ready) {
    return failure_of(ready);
  }
  int error = 0;
  socklen_t size = sizeof error;
  ::getsockopt(socket.descriptor(), SOL_SOCKET, SO_ERROR, &error, &size);
  if (error != 0) return socket_failure(error);
  return socket;
}

}  // namespace

Failure socket_failure(int number) {
  return fail(ErrorCode::kUnavailable, "{}", std::generic_category().message(number));
}

Result<Socket> Socket::connect(const TcpAddress& address, Clock::time_point deadline,
                               const std::stop_token& stop) {
  const auto hosts =
      resolve(address.host, [&] { return stop.stop_requested() || Clock::now() >= deadline; });
  if (!hosts) return fail(ErrorCode::kUnavailable, "{}", hosts.error().message);
  for (const asio::ip::address& host : std::span(*hosts).first(hosts->size() - 1)) {
    if (Result<Socket> socket = connect_to({host, address.port}, deadline, stop)) return socket;
  }
  return connect_to({hosts->back(), address.port}, deadline, stop);
}

Socket::~Socket() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void Socket::tune() const {
  set_option(descriptor_, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPIDLE, kIdleSeconds);
  set_option(descriptor_, IPPROTO_TCP, TCP_KEEPINTVL, 1);
  set_option(descriptor_, SOL_SOCKET, SO_KEEPALIVE, 1);
}

void Socket::limit_silence(std::chrono::milliseconds time) const {
  set_option(descriptor_, IPPROTO_TCP, TCP_USER_TIMEOUT, static_cast<int>(time.count()));
}

Result<> Socket::await(Ready ready, Clock::time_point deadline, const std::stop_token& stop) const {
  pollfd watched{.fd = descriptor_,
                 .events = ready == Ready::kToRead ? short{POLLIN} : short{POLLOUT}};
  while (!stop.stop_requested()) {
    if (Clock::now() >= deadline) return socket_failure(ETIMEDOUT);
    if (::poll(&watched, 1, kStopCheckMilliseconds) > 0) return {};
  }
  return socket_failure(ECANCELED);
}

}  // namespace keyleaf::server::cluster
