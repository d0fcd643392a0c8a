// Reading ranges of keys.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/client/error.h"
#include "keyleaf/client/index.h"
#include "keyleaf/client/pipeline.h"
#include "keyleaf/client/record.h"

namespace keyleaf::client {

// A frozen state of all indexes. kPresent reads the live ones.
// NOLINTNEXTLINE(performance-enum-size): the server picks the other values, from all 64 bits.
enum class SnapshotId : std::uint64_t { kPresent = 0 };

struct RangeQuery {
  KeyRange range;
  bool reverse = false;
  std::uint64_t limit = 0;  // 0 means none.
  bool keys_only = false;
  bool count_only = false;
  bool any_order = false;    // Lets a hash index be read in full.
  std::string resume_token;  // Continues after the chunk that carried it.
  SnapshotId snapshot = SnapshotId::kPresent;
  // Gives every record that can still be read, going forward through the whole index.
  bool skip_damaged = false;
  bool with_digest = false;  // For a RangeUnchanged check.
};

// The next records of a range. There is at least one chunk, which may be empty.
struct RangeChunk {
  std::vector<Entry> entries;
  std::uint64_t count = 0;   // The records that it stands for, also under `count_only`.
  std::string resume_token;  // Empty once the range is exhausted.
  Losses losses;             // Under `skip_damaged`, in the last chunk.
  Revision revision = Revision::kNone;
  Digest digest;               // Under `with_digest`: of this chunk and those before.
  std::vector<Key> base_keys;  // In a secondary index: each entry's key in the base.
};

// One of many ranges that are read together.
struct ShortRange {
  KeyRange range;
  bool reverse = false;
  std::uint64_t limit = 0;  // 0 means none.
};

struct RangeBatchOptions {
  bool keys_only = false;
  SnapshotId snapshot = SnapshotId::kPresent;
};

// A record's value is its fields as record_bytes() has them.
struct RowView {
  KeyView key;
  std::string_view value;
};

// An error from a handler cancels the stream, and becomes the result of the call.
using ChunkHandler = std::function<Result<>(const RangeChunk&)>;
// Takes records of the range at a position. They are valid only while it runs.
using RowsHandler = std::function<Result<>(std::size_t position, std::span<const RowView>)>;
// The same, with each record's key in the base. There are none unless the index is a secondary one.
using SecondaryRowsHandler = std::function<Result<>(std::size_t position, std::span<const RowView>,
                                                    std::span<const KeyView> base_keys)>;

}  // namespace keyleaf::client
