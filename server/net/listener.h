// Accepts connections, for gRPC to serve.
//
// gRPC's own listener shares a busy port silently, is content with any one of a host's addresses,
// unlinks live Unix sockets, and never accepts again once descriptors have run out.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "keyleaf/error.h"
#include "server/net/address.h"
#include "server/net/resolver.h"

namespace keyleaf::server {

enum class Reach : std::uint8_t { kThisMachine, kAnywhere };

// Whether Listener::bind() failed over a name that is not known, or is not this machine's, so far.
inline bool may_pass(const Error& error) {
  return error.code == ErrorCode::kNotFound || error.code == ErrorCode::kAborted;
}

class Listener {
 public:
  // Takes over a connected, non-blocking socket.
  using Handler = std::function<void(int socket)>;

  // Binds every address that the host has, or fails. Connections wait until start().
  // `way_out` ends the message that refuses an address for being out of reach.
  static Result<Listener> bind(const Address& address, Reach reach, std::string_view way_out = {},
                               const GivesUp& gives_up = {});

  Listener(Listener&& other) noexcept;
  ~Listener();

  // Before start(): takes connections there as well.
  Result<> also_bind(const UnixAddress& address);

  // With the port filled in.
  const Address& address() const;
  // The addresses that its host turned out to stand for.
  std::string describe_bound() const;
  bool is_on_loopback_alone() const;

  // Calls the handler, on the listener's own thread, until stop() returns.
  void start(Handler handler);
  void stop();
  // After stop(): breaks the connections that are still open, failing writes that wait on them.
  void sever_connections();

 private:
  class Impl;
  explicit Listener(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace keyleaf::server
