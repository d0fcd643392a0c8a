#include "server/service/snapshot_table.h"

#include <utility>
#include <vector>

#include "keyleaf/limits.h"
#include "server/failure.h"

namespace keyleaf::server {

Result<SnapshotId> SnapshotTable::add(const Snapshot& snapshot, std::chrono::seconds max_idle) {
  const std::scoped_lock lock(mutex_);
  if (leases_.size() >= limits::kMaxClientSnapshots) {
    return fail(ErrorCode::kResourceExhausted,
                "{} snapshots are open, which is the limit; close one or let it expire",
                leases_.size());
  }
  std::uniform_int_distribution<std::uint64_t> any_but_zero(1);
  while (true) {
    const SnapshotId id{any_but_zero(random_)};
    if (leases_.try_emplace(id, Lease{snapshot, max_idle, Clock::now()}).second) return id;
  }
}

Result<Snapshot> SnapshotTable::use(SnapshotId id) {
  const std::scoped_lock lock(mutex_);
  const auto found = leases_.find(id);
  if (found == leases_.end()) {
    return fail(ErrorCode::kAborted, "snapshot {} has expired or was closed; open a new one",
                std::to_underlying(id));
  }
  found->second.last_used = Clock::now();
  return found->second.snapshot;
}

void SnapshotTable::remove(SnapshotId id) {
  Leases::node_type removed;  // Outlives the lock.
  const std::scoped_lock lock(mutex_);
  removed = leases_.extract(id);
}

void SnapshotTable::expire(Clock::time_point now) {
  std::vector<Leases::node_type> expired;  // Outlives the lock.
  const std::scoped_lock lock(mutex_);
  for (auto next = leases_.begin(); next != leases_.end();) {
    const auto lease = next++;
    if (now - lease->second.last_used >= lease->second.max_idle) {
      expired.push_back(leases_.extract(lease));
    }
  }
}

}  // namespace keyleaf::server
