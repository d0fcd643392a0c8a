#include "server/service/reading.h"

namespace keyleaf::server {
namespace {

// The read itself reports a name that is no index's.
void add_index(Database& database, std::string_view name, ReadLock& lock) {
  if (const Result<Index> index = database.index(name)) lock.add(*index);
}

}  // namespace

Workers::Locker locker_for(Database& database, std::string_view name, SnapshotId snapshot) {
  return [&database, name, snapshot](ReadLock& lock) {
    if (snapshot == kPresent) add_index(database, name, lock);
  };
}

Workers::Locker locker_for(Database& database, const Batch& batch, SnapshotId snapshot) {
  return [&database, &batch, snapshot](ReadLock& lock) {
    if (snapshot != kPresent) return;
    for (const Batch::Section& section : batch.sections()) add_index(database, section.index, lock);
  };
}

}  // namespace keyleaf::server
