// How a node reaches the others: over TCP in the daemon, and a seeded network in the simulation.
#pragma once

#include <functional>
#include <optional>
#include <stop_token>
#include <string>

#include "keyleaf/peer/messages.pb.h"
#include "keyleaf/replica.h"
#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

struct Endpoint {
  NodeId id = NodeId::kNone;
  std::string address;

  friend auto operator<=>(const Endpoint&, const Endpoint&) = default;
};

class Transport {
 public:
  virtual ~Transport() = default;

  // These three are for the loop, and never wait. The first two are as in Messenger.
  virtual void send(const Endpoint& to, peer::Message message) = 0;
  virtual bool has_room(const Endpoint& to) const = 0;
  // Why the last attempt to connect failed, if it did. kFailedPrecondition means that the other
  // node answered, and will have nothing to do with this one.
  virtual std::optional<Error> trouble(const Endpoint& to) const = 0;

  // Has that node send a copy of its pages as of that entry or later, and lets `take` read it.
  virtual Result<> fetch_copy(const Endpoint& from, std::uint64_t at_least,
                              const std::stop_token& stop,
                              const std::function<Result<>(const Replica::Source&)>& take) = 0;
};

}  // namespace keyleaf::server::cluster
