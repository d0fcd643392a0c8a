// A group of real daemons on loopback. An unexpected failure throws, with their logs.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cluster/network.h"
#include "keyleaf/client/client.h"
#include "keyleaf/terms.h"
#include "support/process.h"

namespace keyleaf::testing {

using NodeNumber = std::uint64_t;

// One Insert from a plain gRPC client. Returns the outcome's name, or the error's message.
std::string insert_named(const std::string& address, const RequestId& id, std::int64_t key,
                         const std::string& value);

class Group {
 public:
  struct Plan {
    NodeNumber founders = 3;
    Arguments flags;
    bool relayed = true;  // Through a Network.
    bool starts = true;
  };

  explicit Group(Plan plan);

  // Its addresses stay the same for good. Its --peers are the founders and itself.
  void launch(NodeNumber node, const Arguments& more_flags = {});
  void await_ready(NodeNumber node);
  void start(NodeNumber node, const Arguments& more_flags = {});
  void start_all();
  void kill(NodeNumber node);
  void wipe(NodeNumber node);

  Process& process(NodeNumber node) { return *place(node).process; }
  std::filesystem::path directory(NodeNumber node) const { return root_ / std::to_string(node); }
  const std::string& address(NodeNumber node) { return place(node).address; }
  const std::string& peer_address(NodeNumber node) { return place(node).peer_address; }
  std::string peers(NodeNumber with = 1);
  // Of the founders, from this one on.
  std::string addresses(NodeNumber first = 1);
  Network& network() { return network_; }

  // Of this node alone, or of all.
  client::Client client_of(NodeNumber node, bool stale = false);
  client::Client client(NodeNumber first = 1) {
    return client::Client({.address = addresses(first)});
  }

  // Waits until this many nodes have votes, follow one leader, and have applied all there is.
  // Returns the leader.
  NodeNumber await_calm(std::optional<std::size_t> voters = std::nullopt);
  // The founder that many places on.
  NodeNumber after(NodeNumber node, NodeNumber places = 1) const {
    return (node + places - 1) % plan_.founders + 1;
  }
  std::string logs() const;

 private:
  struct Place {
    std::string address = free_address();
    std::string peer_address = free_address();
    std::string inner_address = free_address();
    std::optional<Process> process;
    std::string earlier_logs;
  };

  Place& place(NodeNumber node);
  std::optional<NodeNumber> calm_leader(std::size_t voters);

  Plan plan_;
  TempDirectory root_;
  Network network_;
  std::map<NodeNumber, Place> places_;
};

}  // namespace keyleaf::testing
