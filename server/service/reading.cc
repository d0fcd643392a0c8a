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

Workers::Locker locker_for(Database& database, const Transaction& transaction,
                           SnapshotId snapshot) {
  return [&database, &transaction, snapshot](ReadLock& lock) {
    for (const Check& check : transaction.checks) {
      if (const auto* const key = std::get_if<KeyCheck>(&check))
        add_index(database, key->index, lock);
      if (const auto* const range = std::get_if<RangeCheck>(&check))
        add_index(database, range->index, lock);
    }
    locker_for(database, transaction.operations, snapshot)(lock);
    locker_for(database, transaction.otherwise, snapshot)(lock);
  };
}

bool is_clock_behind(const Database& database, const Batch& batch) {
  return database.is_clock_behind() &&
         std::ranges::any_of(batch.sections(), [&](const Batch::Section& section) {
           return database.is_clock_behind(section.index);
         });
}

}  // namespace keyleaf::server
