// How a node takes part in its cluster.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>

#include "server/cluster/members.h"
#include "server/net/address.h"

namespace keyleaf::server {
class Keyring;
}

namespace keyleaf::server::cluster {

struct NodeOptions {
  const std::string& address() const { return peers.at(id); }

  NodeId id = NodeId::kNone;
  // Itself included. They found the cluster, or tell the way to it; from then on the log says who
  // is in.
  Members peers;
  // It never founds a cluster, however empty it and its peers are.
  bool join_only = false;
  // A follower calls an election after one to two of these without word from the leader.
  std::chrono::milliseconds election_timeout{500};

  // Where it listens for its peers, if not at its own address.
  std::optional<Address> listen;
  std::shared_ptr<const Keyring> keyring;
  // Allows plain text between machines.
  bool insecure = false;
};

// What a node tells the program around it, from any thread.
struct NodeEvents {
  // It has a vote, or is kept from one by something that may last.
  std::function<void()> settled;
  // A copy of the data has arrived: the database must be detached, closed and opened again.
  std::function<void()> copy_received;
  // Ends the process at once. What is on disk is as after a crash, which the cluster is built for.
  std::function<void(const Error&)> halt;
};

}  // namespace keyleaf::server::cluster
