// What a Raft log holds.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

enum class Term : std::uint64_t { kNone = 0 };

// An entry's place in the log, from 1. It is a plain number, since lags and counts are its
// differences.
using LogIndex = std::uint64_t;

// Bounds on terms and indexes, far above any that is reached and far below where counting on would
// overflow. Whatever a node takes from a peer, it can store and count on from.
inline constexpr std::uint64_t kMostSentNumber = std::uint64_t{1} << 60U;
inline constexpr std::uint64_t kMostStoredNumber = 2 * kMostSentNumber;

struct Seat {
  std::string address;
  bool votes = true;  // If not, the node is a learner.

  friend bool operator==(const Seat&, const Seat&) = default;
};

// Who is in the cluster.
using Configuration = std::map<NodeId, Seat>;

inline bool has_vote(const Configuration& configuration, NodeId id) {
  const auto seat = configuration.find(id);
  return seat != configuration.end() && seat->second.votes;
}

inline std::size_t count_voters(const Configuration& configuration) {
  return static_cast<std::size_t>(
      std::ranges::count_if(configuration, [](const auto& seat) { return seat.second.votes; }));
}

// Whether it holds for more than half of the voters.
bool holds_for_majority(const Configuration& configuration, std::predicate<NodeId> auto holds) {
  const auto count = std::ranges::count_if(
      configuration, [&](const auto& seat) { return seat.second.votes && holds(seat.first); });
  return 2 * static_cast<std::size_t>(count) > count_voters(configuration);
}

inline Members members_of(const Configuration& configuration) {
  Members members;
  for (const auto& [id, seat] : configuration) members[id] = seat.address;
  return members;
}

enum class EntryKind : std::uint8_t {
  kCommand,        // Its data is for Replica::apply().
  kBarrier,        // Does nothing. A leader begins its term with one.
  kConfiguration,  // Its data is an encoded Configuration.
  kCheck,          // Every node takes a digest of its records here.
};

struct Entry {
  LogIndex index = 0;
  Term term = Term::kNone;
  EntryKind kind = EntryKind::kCommand;
  std::string data;

  friend bool operator==(const Entry&, const Entry&) = default;
};

// What the database is given for it.
inline std::string_view command_in(const Entry& entry) {
  return entry.kind == EntryKind::kCommand ? entry.data : std::string_view();
}

// A committed entry, and who was in the cluster then. The pages stand in for the log up to it.
struct SnapshotPoint {
  LogIndex index = 0;
  Term term = Term::kNone;
  LogIndex configuration_index = 0;
  Configuration configuration;

  friend bool operator==(const SnapshotPoint&, const SnapshotPoint&) = default;
};

// What a node must remember besides its entries.
struct HardState {
  Term term = Term::kNone;
  NodeId vote = NodeId::kNone;
  SnapshotPoint snapshot;

  friend bool operator==(const HardState&, const HardState&) = default;
};

}  // namespace keyleaf::server::cluster
