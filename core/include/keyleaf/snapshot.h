// All indexes, frozen at one moment. Nothing expires in a snapshot.
#pragma once

#include <cstdint>
#include <memory>
#include <stop_token>
#include <string_view>
#include <vector>

#include "keyleaf/batch.h"
#include "keyleaf/error.h"
#include "keyleaf/index.h"

namespace keyleaf {

namespace database {
class FrozenCatalogue;
}

// Stands for the indexes' definitions, records and lifetimes, and the leases, whatever the shape of
// the pages. Records that have expired count until they are swept away.
struct ContentDigest {
  std::uint64_t value = 0;
  std::uint64_t records = 0;

  friend bool operator==(const ContentDigest&, const ContentDigest&) = default;
};

// Reading a snapshot takes no index lock. Copies share it, and it is released with the last copy,
// Index or Scan made from it. When the old pages kept for snapshots outgrow
// Options::snapshot_bytes, the one that keeps the most expires, and its reads fail with kAborted.
class Snapshot {
 public:
  explicit Snapshot(std::shared_ptr<const database::FrozenCatalogue> catalogue);

  Revision revision() const;
  Result<Index> index(std::string_view name) const;
  std::vector<IndexInfo> list_indexes() const;
  // Answers a batch of searches.
  Result<> read(const Batch& batch, Answers& answers) const;
  // Reads every record, and counts in no statistics.
  Result<ContentDigest> digest(const std::stop_token& stop = {}) const;

 private:
  friend class Backup;
  std::shared_ptr<const database::FrozenCatalogue> catalogue_;
};

}  // namespace keyleaf
