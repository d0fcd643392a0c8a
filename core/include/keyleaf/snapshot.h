// All indexes, frozen at one moment.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "keyleaf/batch.h"
#include "keyleaf/error.h"
#include "keyleaf/index.h"

namespace keyleaf {

namespace database {
class FrozenCatalogue;
}

// Reading a snapshot takes no index lock. Copies share it, and it is released with the last copy,
// Index or Scan made from it. When the old pages kept for snapshots outgrow
// Options::snapshot_bytes, the oldest snapshot expires and its reads fail with kAborted.
class Snapshot {
 public:
  explicit Snapshot(std::shared_ptr<const database::FrozenCatalogue> catalogue);

  Result<Index> index(std::string_view name) const;
  std::vector<IndexInfo> list_indexes() const;
  // Answers a batch of searches.
  Result<> read(const Batch& batch, Answers& answers) const;

 private:
  friend class Backup;
  std::shared_ptr<const database::FrozenCatalogue> catalogue_;
};

}  // namespace keyleaf
