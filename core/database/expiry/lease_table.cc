#include "database/expiry/lease_table.h"

#include "keyleaf/limits.h"

namespace keyleaf::database {

void LeaseTable::set(LeaseId id, const Lease& lease) {
  const std::scoped_lock lock(mutex_);
  Lease& kept = leases_[id];
  by_deadline_.erase({kept.deadline, id});
  by_deadline_.emplace(lease.deadline, id);
  kept = lease;
}

void LeaseTable::remove(LeaseId id) {
  const std::scoped_lock lock(mutex_);
  if (const auto removed = leases_.extract(id)) by_deadline_.erase({removed.mapped().deadline, id});
}

std::optional<LeaseTable::Lease> LeaseTable::find(LeaseId id) const {
  const std::scoped_lock lock(mutex_);
  const auto found = leases_.find(id);
  return found == leases_.end() ? std::nullopt : std::optional(found->second);
}

std::size_t LeaseTable::size() const {
  const std::scoped_lock lock(mutex_);
  return leases_.size();
}

WallTime LeaseTable::next_deadline() const {
  const std::scoped_lock lock(mutex_);
  return by_deadline_.empty() ? kNoDeadline : by_deadline_.begin()->first;
}

std::vector<LeaseId> LeaseTable::due_by(WallTime time) const {
  std::vector<LeaseId> due;
  const std::scoped_lock lock(mutex_);
  for (const auto& [deadline, id] : by_deadline_) {
    if (deadline > time) break;
    due.push_back(id);
  }
  std::ranges::sort(due);
  return due;
}

std::vector<LeaseInfo> LeaseTable::alive_at(WallTime time, WallTime wall_time) const {
  std::vector<LeaseInfo> alive;
  const std::scoped_lock lock(mutex_);
  for (const auto& [id, lease] : leases_) {
    if (lease.deadline <= time) continue;
    alive.push_back({id, lease.ttl, time_left(lease.deadline, std::max(time, wall_time))});
  }
  return alive;
}

// In fixed sizes, so that a renewal changes one block of a checkpoint.
void LeaseTable::encode(Encoder& out) const {
  const std::scoped_lock lock(mutex_);
  out.fixed(static_cast<std::uint32_t>(leases_.size()));
  for (const auto& [id, lease] : leases_) {
    out.fixed(id);
    out.fixed(lease.ttl.count());
    out.fixed(lease.deadline.time_since_epoch().count());
  }
}

void LeaseTable::decode(Decoder& in) {
  using std::chrono::milliseconds;
  for (auto left = in.fixed<std::uint32_t>(); left > 0; --left) {
    const auto id = in.fixed<LeaseId>();
    const Lease lease{milliseconds(in.fixed<std::int64_t>()),
                      WallTime(milliseconds(in.fixed<std::int64_t>()))};
    in.require(id != LeaseId::kNone && lease.ttl.count() > 0 &&
               lease.ttl.count() <= limits::kMaxTtlMilliseconds);
    set(id, lease);
  }
}

}  // namespace keyleaf::database
