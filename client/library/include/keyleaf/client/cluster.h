// A replicated group, as its nodes describe it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace keyleaf::client {

// NOLINTNEXTLINE(performance-enum-size): users pick the other values.
enum class NodeId : std::uint64_t { kAny = 0 };

enum class NodeRole : std::uint8_t {
  kUnknown,  // From a newer server.
  kLeader,
  kFollower,
  kCandidate,  // It has lost the leader, and asks for votes.
  kLearner,    // It follows the log, but has no vote yet.
  kJoining,    // It waits to found or enter the group, or for a copy of the data.
  kUnreachable,
};

struct NodeStatus {
  NodeId id{};
  NodeRole role = NodeRole::kUnknown;
  std::string peer_address;
  std::string client_address;  // As it announced at its last start.
  // These three are 0 if it is unreachable.
  std::uint64_t term = 0;
  std::uint64_t applied = 0;  // The last entry of the log that it has applied.
  std::uint64_t lag = 0;      // How many committed entries follow that.
  std::string problem;        // Why it is unreachable, or not healthy.
};

struct ClusterStatus {
  std::uint64_t group = 0;        // Random; 0 until the group has first had a leader.
  std::vector<NodeStatus> nodes;  // Sorted by id.
};

// What one node held at the entry that was checked.
struct NodeDigest {
  NodeId id{};
  std::uint64_t digest = 0;  // Of the definitions and records of all indexes.
  std::uint64_t records = 0;
  std::string problem;  // Unless empty, why it has no digest.
};

struct ClusterCheck {
  std::uint64_t entry = 0;
  std::vector<NodeDigest> nodes;  // Sorted by id.
};

}  // namespace keyleaf::client
