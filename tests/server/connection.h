#pragma once

#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <string>

namespace keyleaf::testing {

// A loopback connection with no gRPC behind it.
class Connection {
 public:
  explicit Connection(const std::string& address) {
    const auto port = static_cast<std::uint16_t>(std::stoi(address.substr(address.rfind(':') + 1)));
    const sockaddr_in peer{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    EXPECT_EQ(::connect(socket_, reinterpret_cast<const sockaddr*>(&peer), sizeof(peer)), 0);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { ::close(socket_); }

  void send(const std::string& bytes) const {
    EXPECT_EQ(::send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL), std::ssize(bytes));
  }
  // Until the peer closes.
  std::string read_all() const {
    std::string bytes;
    std::array<char, 4096> piece{};
    for (ssize_t count = 0; (count = ::read(socket_, piece.data(), piece.size())) > 0;) {
      bytes.append(piece.data(), static_cast<std::size_t>(count));
    }
    return bytes;
  }
  int unread_bytes() const {
    int count = 0;
    ::ioctl(socket_, FIONREAD, &count);
    return count;
  }

 private:
  int socket_ = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
};

}  // namespace keyleaf::testing
