#include "server/cluster/socket.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <memory>
#include <system_error>

#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

constexpr int kSocketType = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
constexpr int kStopCheckMilliseconds = 100;
constexpr int kSilenceSeconds = 5;

Result<Socket> connect_to(const addrinfo& target, Clock::time_point deadline,
                          const std::stop_token& stop) {
  Socket socket(::socket(target.ai_family, kSocketType, 0));
  if (socket.descriptor() < 0) return socket_failure(errno);
  if (::connect(socket.descriptor(), target.ai_addr, target.ai_addrlen) < 0 &&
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
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error =
      ::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found);
  if (error != 0) return fail(ErrorCode::kUnavailable, "{}", ::gai_strerror(error));
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(found, ::freeaddrinfo);
  for (const addrinfo* target = found;; target = target->ai_next) {
    Result<Socket> socket = connect_to(*target, deadline, stop);
    if (socket || target->ai_next == nullptr) return socket;
  }
}

Result<std::pair<Socket, Socket>> Socket::pair() {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, kSocketType, 0, ends.data()) < 0) return socket_failure(errno);
  return std::pair(Socket(ends[0]), Socket(ends[1]));
}

Socket::~Socket() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

// A failure costs time, not correctness.
void Socket::watch_the_other_end() const {
  const auto set = [this](int level, int option, int value) {
    ::setsockopt(descriptor_, level, option, &value, sizeof value);
  };
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  set(IPPROTO_TCP, TCP_USER_TIMEOUT, kSilenceSeconds * 1000);
  set(IPPROTO_TCP, TCP_KEEPIDLE, kSilenceSeconds);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 1);
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
}

Result<> Socket::await(Ready ready, Clock::time_point deadline, const std::stop_token& stop) const {
  pollfd watched{.fd = descriptor_,
                 .events = ready == Ready::kToRead ? short{POLLIN} : short{POLLOUT}};
  while (!stop.stop_requested()) {
    if (::poll(&watched, 1, kStopCheckMilliseconds) > 0) return {};
    if (Clock::now() >= deadline) return socket_failure(ETIMEDOUT);
  }
  return socket_failure(ECANCELED);
}

}  // namespace keyleaf::server::cluster
