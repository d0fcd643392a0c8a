// What can still be read of an index in a snapshot, for scans and backups that skip damage.
#pragma once

#include <string>

#include "database/catalogue/session.h"
#include "index/salvage.h"
#include "keyleaf/index.h"

namespace keyleaf::database {

class SalvageReader {
 public:
  // The snapshot must outlive it. Not for a secondary index.
  SalvageReader(storage::BufferPool& pool, FrozenIndex frozen,
                const storage::PageSnapshot& snapshot, std::vector<PageId> its_pages);

  // As Scan::next(). A record whose lifetime cannot be read is given as permanent.
  bool next(const std::function<bool(Key, Value, const std::optional<End>&)>& visit);
  // With what the index had lost before.
  Losses losses() const;

 private:
  storage::BufferPool& pool_;
  FrozenIndex frozen_;
  const storage::PageSnapshot& snapshot_;
  index::Salvage salvage_;
  std::string key_buffer_;
  std::optional<Error> unread_lifetime_;
};

}  // namespace keyleaf::database
