// The daemon's Transport. Each node streams its messages to each other over two connections of its
// own making: one for entries, and one for what must not wait behind them, as heartbeats must not.
// A thread sets a connection up, and the loop then reads and writes it without waiting.
#pragma once

#include <asio/io_context.hpp>
#include <functional>
#include <map>
#include <memory>

#include "server/cluster/transport/peer_calls.h"

namespace keyleaf::server::cluster {

class TcpTransport final : public Transport {
 public:
  using Receiver = std::function<void(const Endpoint& from, peer::Message& message)>;

  // The loop must have stopped before it is destroyed.
  TcpTransport(asio::io_context& loop, PeerCalls& calls, Receiver receiver);
  ~TcpTransport() override;

  // From any thread: a connection whose caller's messages follow.
  void accept(const peer::Request& request, Link link);
  // Ends the attempts to connect.
  void stop() { diallers_.stop(); }

  void send(const Endpoint& to, peer::Message message) override;
  bool has_room(const Endpoint& to) const override;
  std::optional<Error> trouble(const Endpoint& to) const override { return calls_.trouble(to); }
  Result<> fetch_copy(const Endpoint& from, std::uint64_t at_least, const std::stop_token& stop,
                      const std::function<Result<>(const Replica::Source&)>& take) override;

 private:
  struct Channel {
    Endpoint peer;
    bool is_bulk = false;

    friend auto operator<=>(const Channel&, const Channel&) = default;
  };
  class Connection;
  struct Inbound;
  struct Outbound;

  void send_on(const Channel& to, const peer::Message& message);
  Outbound* outbound_to(const Channel& to);
  void dial(const Channel& to, Outbound& outbound);
  void write(Outbound& outbound);
  void read(const Channel& from, Inbound& inbound);
  Result<bool> read_some(const Endpoint& from, Inbound& inbound);

  asio::io_context& loop_;
  PeerCalls& calls_;
  Receiver receiver_;
  std::map<Channel, std::unique_ptr<Inbound>> inbound_;
  std::map<Channel, std::unique_ptr<Outbound>> outbound_;
  TaskGroup diallers_;
};

}  // namespace keyleaf::server::cluster
