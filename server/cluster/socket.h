// A non-blocking socket that one thread waits on.
#pragma once

#include <chrono>
#include <stop_token>
#include <string>
#include <utility>

#include "keyleaf/error.h"
#include "server/net/address.h"

namespace keyleaf::server::cluster {

using Clock = std::chrono::steady_clock;

class Socket {
 public:
  enum class Ready : bool { kToRead, kToWrite };

  static Result<Socket> connect(const TcpAddress& address, Clock::time_point deadline,
                                const std::stop_token& stop);
  // Two that are connected to each other.
  static Result<std::pair<Socket, Socket>> pair();

  explicit Socket(int descriptor) : descriptor_(descriptor) {}
  Socket(Socket&& other) noexcept : descriptor_(other.release()) {}
  Socket& operator=(Socket other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~Socket();

  int descriptor() const { return descriptor_; }
  int release() { return std::exchange(descriptor_, -1); }

  // Has the system notice within seconds that the other machine is gone or cut off.
  void watch_the_other_end() const;
  Result<> await(Ready ready, Clock::time_point deadline, const std::stop_token& stop) const;

 private:
  int descriptor_;
};

// With errno's text.
std::unexpected<Error> socket_failure(int number);

}  // namespace keyleaf::server::cluster
