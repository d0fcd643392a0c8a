// A network between nodes that a test can cut. Each node's peer address is a relay on loopback,
// which learns from a connection's first request who is calling.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <list>
#include <string>

#include "server/cluster/runtime/task_group.h"
#include "server/cluster/transport/socket.h"
#include "server/net/listener.h"

namespace keyleaf::testing {

class Network {
 public:
  static constexpr std::size_t kAll = std::numeric_limits<std::size_t>::max();

  // Passes what comes to `outer` on to the node, at `inner`.
  void relay(std::uint64_t node, const std::string& outer, const std::string& inner);

  // Nothing passes between these nodes, as bits, and the others. What was sent meanwhile arrives
  // when the cut is healed, as it may over a real network.
  void cut_off(std::uint64_t nodes) { isolated_ = nodes; }
  void heal() { cut_off(0); }
  // Ends the calls that this node makes, though it can still be called.
  void mute(std::uint64_t node) { muted_ = node; }
  // Holds back all but this many bytes of each copy of the data.
  void limit_copies(std::size_t bytes) { copy_bytes_ = bytes; }
  // Each connection carries about this many bytes a second from its caller.
  void limit_rate(std::size_t bytes) { rate_ = bytes; }

 private:
  void carry(const server::cluster::Socket& caller, std::uint64_t node, const std::string& inner,
             const std::stop_token& stop) const;

  std::atomic<std::uint64_t> isolated_ = 0;
  std::atomic<std::uint64_t> muted_ = kAll;
  std::atomic<std::size_t> copy_bytes_ = kAll;
  std::atomic<std::size_t> rate_ = kAll;
  server::cluster::TaskGroup connections_{1024};
  std::list<server::Listener> listeners_;
};

constexpr std::uint64_t bit_of(std::uint64_t node) { return std::uint64_t{1} << node; }

}  // namespace keyleaf::testing
