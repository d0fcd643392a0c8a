// The one gate that every call passes on the way to its handler: who may call, and how much at
// once.
#pragma once

#include <cstddef>
#include <optional>

#include "keyleaf/limits.h"
#include "server/rpc/budget.h"
#include "server/rpc/call.h"
#include "server/security/keyring.h"

namespace keyleaf::server {

class Admission {
 public:
  Admission(const Keyring& keyring, std::size_t request_bytes)
      : keyring_(keyring), request_bytes_(request_bytes) {}

  // Runs the route's handler, unless the caller lacks its role or that would take the server past
  // one of its limits. The call counts until its last response has left.
  Task<> serve(const Route& route, Call& call);

  std::size_t calls_in_progress() const { return calls_.used(); }
  std::size_t streams_in_progress() const { return streams_.used(); }

 private:
  Result<> authorize(const Route& route, Call& call) const;
  Result<> require(Role role, const TokenDigest& token, Call& call) const;

  const Keyring& keyring_;
  Budget calls_{limits::kMaxCalls};
  Budget streams_{limits::kMaxStreams};
  Budget request_bytes_;
};

}  // namespace keyleaf::server
