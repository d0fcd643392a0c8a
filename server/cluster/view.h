// How a node sees itself and its cluster at one moment.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "keyleaf/snapshot.h"
#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

// Numbered as v1::NodeRole.
enum class NodeRole : std::uint8_t { kLeader = 1, kFollower, kCandidate, kLearner, kJoining };

// A node's part in `keyleaf cluster check`.
struct RecordCheck {
  bool is_running() const { return index != 0 && !outcome; }

  std::uint64_t index = 0;
  std::optional<Result<ContentDigest>> outcome;
};

struct View {
  std::chrono::steady_clock::time_point taken;
  std::uint64_t cluster = 0;  // Until it is known.
  NodeRole role = NodeRole::kJoining;
  // Why clients should go to another node; empty if it is healthy.
  std::string problem;
  NodeId leader = NodeId::kNone;
  Members members;  // Without a log, those that it has been told of.
  std::uint64_t term = 0;
  std::uint64_t leader_changes = 0;
  std::uint64_t repairs = 0;  // How often it has found its log or its pages unfit.
  // Places in the log.
  std::uint64_t committed = 0;
  std::uint64_t applied = 0;
  // What the log has grown by since it was trimmed.
  std::uint64_t log_bytes = 0;
  // On the leader: how many of its entries each other node has not confirmed.
  std::map<NodeId, std::uint64_t> unconfirmed;
  RecordCheck check;  // The latest.
};

}  // namespace keyleaf::server::cluster
