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

  explicit Socket(int descriptor) : descriptor_(descriptor) {}
  Socket(Socket&& other) noexcept : descriptor_(other.release()) {}
  Socket& operator=(Socket other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~Socket();

  int descriptor() const { return descriptor_; }
  int release() { return std::exchange(descriptor_, -1); }

  // Small messages leave at once, and an idle connection to a machine that is gone ends.
  void tune() const;
  // Ends the connection once the other end has taken nothing for that long.
  void limit_silence(std::chrono::milliseconds time) const;
  Result<> await(Ready ready, Clock::time_point deadline, const std::stop_token& stop) const;

 private:
  int descriptor_;
};

// With errno's text.
std::unexpected<Error> socket_failure(int number);

}  // namespace keyleaf::server::cluster
