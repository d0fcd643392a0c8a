// Reading indexes on workers, none of which waits for a writer.
#pragma once

#include <string_view>
#include <utility>

#include "keyleaf/batch.h"
#include "server/service/context.h"

namespace keyleaf::server {

// What must be locked to read an index, or to run a batch of searches. They keep references.
Workers::Locker locker_for(Database& database, std::string_view name, SnapshotId snapshot);
Workers::Locker locker_for(Database& database, const Batch& batch, SnapshotId snapshot);
Workers::Locker locker_for(Database& database, const Transaction& transaction, SnapshotId snapshot);

bool is_clock_behind(const Database& database, const Batch& batch);

// Like Context::run(), for `work` that reads an index or runs a batch, and is given their lock.
template <typename Subject, typename Work>
auto run_read(Context context, Lane lane, const Subject& subject, SnapshotId snapshot, Work work) {
  Backend& backend = context.backend;
  return backend.workers.read(lane, context.call, locker_for(backend.database, subject, snapshot),
                              std::move(work));
}

// Visits records until `done` holds, and returns whether there are more. Only a scan's first step
// needs the lock, so it is released after that.
template <typename Condition>
Result<bool> visit_until(Scan& scan, ReadLock& lock, const Scan::Visitor& visit, Condition done) {
  Result<bool> more = true;
  while (more && *more && !done()) {
    more = scan.next(visit);
    lock.unlock();
  }
  return more;
}

}  // namespace keyleaf::server
