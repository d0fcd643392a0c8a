// The snapshots that clients hold, by id.
#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <random>
#include <unordered_map>

#include "keyleaf/error.h"
#include "keyleaf/snapshot.h"

namespace keyleaf::server {

// Random, so that an id from before a restart, or another client's, names nothing by accident.
enum class SnapshotId : std::uint64_t {};
inline constexpr SnapshotId kPresent{0};

// Safe from any thread. Snapshots are released outside the table's lock, by the calling thread.
class SnapshotTable {
 public:
  using Clock = std::chrono::steady_clock;

  Result<SnapshotId> add(const Snapshot& snapshot, std::chrono::seconds max_idle);
  // Starts the snapshot's idle time again.
  Result<Snapshot> use(SnapshotId id);
  void remove(SnapshotId id);
  // Removes the snapshots that by `now` have been idle for too long.
  void expire(Clock::time_point now);

 private:
  struct Lease {
    Snapshot snapshot;
    std::chrono::seconds max_idle;
    Clock::time_point last_used;
  };
  using Leases = std::unordered_map<SnapshotId, Lease>;

  std::mutex mutex_;
  Leases leases_;
  std::random_device random_;
};

}  // namespace keyleaf::server
