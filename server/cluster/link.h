// A connection between two nodes, in TLS whenever clients' connections are. Its calls block.
#pragma once

#include <chrono>
#include <functional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>

#include "server/cluster/peer_tls.h"
#include "server/cluster/socket.h"

namespace google::protobuf {
class MessageLite;
}

namespace keyleaf::server::cluster {

class Link {
 public:
  // Both shake hands. A stop request fails the link's calls from then on.
  static Result<Link> dial(const std::string& address, const Keyring& keyring,
                           std::stop_token stop);
  static Result<Link> answer(Socket socket, const Keyring& keyring, std::stop_token stop);

  // For all calls from now on together. At first it is a few seconds.
  void allow(Clock::duration time) { deadline_ = Clock::now() + time; }

  Result<> write(std::string_view bytes);
  Result<> read(std::span<char> exactly);
  Result<> send(const google::protobuf::MessageLite& message);
  Result<> receive(google::protobuf::MessageLite& message);

  // Hands the rest of the stream, which flows one way, to someone who knows only sockets. With TLS
  // it stays to relay the bytes until either end closes.
  enum class Flow : bool { kIn, kOut };
  void hand_over(Flow flow, const std::function<void(Socket)>& take) &&;

 private:
  Link(Socket socket, std::stop_token stop);

  static Result<Link> secure(Link link, const Keyring& keyring, const std::string& host);
  // Returns how many bytes, which is at least one.
  Result<std::size_t> read_some(std::span<char> into);
  // Repeats a call on the socket or on the session until it has done something.
  template <typename Step>
  Result<std::size_t> persist(Socket::Ready ready, Step step);

  Socket socket_;
  TlsSession tls_{nullptr, nullptr};
  std::stop_token stop_;
  Clock::time_point deadline_;
};

}  // namespace keyleaf::server::cluster
