// Builds an empty tree bottom-up from sorted records, in bounded memory.
#pragma once

#include <cstdint>
#include <memory>

#include "keyleaf/batch.h"
#include "keyleaf/error.h"

namespace keyleaf {

namespace database {
class Loader;
}

inline constexpr double kDefaultFillFactor = 0.9;

// The records appear all at once in commit(). A load that is destroyed, or cut short by a crash,
// before that changes nothing. Every call, and the destructor, may wait for the log or a writer.
class BulkLoad {
 public:
  explicit BulkLoad(std::unique_ptr<database::Loader> loader);
  BulkLoad(BulkLoad&& other) noexcept;
  BulkLoad& operator=(BulkLoad&& other) noexcept;
  ~BulkLoad();

  // Takes a batch of kInsert operations, whatever index it names. Keys must ascend through the
  // whole load, and may repeat only in an index with duplicates. A refused batch adds nothing.
  Result<> add(const Batch& records);
  // Returns the number of records. Fails if the index is no longer empty.
  Result<std::uint64_t> commit(Revision* revision = nullptr);

 private:
  std::unique_ptr<database::Loader> loader_;
};

}  // namespace keyleaf
