// A connection between two nodes, in TLS whenever clients' connections are.
#pragma once

#include <chrono>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>

#include "server/cluster/transport/peer_tls.h"
#include "server/cluster/transport/socket.h"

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

  // These two never wait. They return how many bytes, and after 0 the socket must become awaited().
  Result<std::size_t> try_write(std::string_view bytes);
  Result<std::size_t> try_read(std::span<char> into);
  Socket::Ready awaited() const { return awaited_; }
  bool is_encrypted() const { return tls_ != nullptr; }
  const Socket& socket() const { return socket_; }

 private:
  Link(Socket socket, std::stop_token stop);

  static Result<Link> secure(Link link, const Keyring& keyring, const std::string& host);
  // Makes one call on the socket or on the session.
  template <typename Step>
  Result<std::size_t> attempt(Socket::Ready ready, Step step);
  // Until an attempt has done something.
  template <typename Attempt>
  Result<std::size_t> persist(Attempt again);

  Socket socket_;
  TlsSession tls_{nullptr, nullptr};
  std::stop_token stop_;
  Clock::time_point deadline_;
  Socket::Ready awaited_ = Socket::Ready::kToRead;
};

}  // namespace keyleaf::server::cluster
