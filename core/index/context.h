// What every index algorithm works on.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "index/layout.h"
#include "keyleaf/stats.h"
#include "storage/ids.h"
#include "storage/pool/page_access.h"

namespace keyleaf::index {

inline constexpr std::size_t kHeapLists = 6;

// All of an index that is not in its pages. Checkpoints store it as it is; snapshots copy it.
// Fields are only added at the end, and read as zero from older files.
struct IndexState {
  PageId root = PageId::kNone;  // Of the tree, or of the hash's directory.
  std::uint32_t depth = 0;      // A tree's height, or a hash's global depth.
  std::uint64_t records = 0;
  std::uint64_t pages = 0;
  std::uint64_t record_pages = 0;  // The nodes or bucket pages that hold records.
  std::uint64_t record_bytes = 0;  // Of the entries in those.
  std::uint64_t buckets = 0;
  std::uint64_t deepest_buckets = 0;                // Those whose local depth is the global depth.
  std::uint64_t next_sequence = 0;                  // Orders duplicates.
  std::array<PageId, kHeapLists> heap_with_room{};  // The heads of the lists in heap/heap.h.
  PageId spill_root = PageId::kNone;                // Of the tree in hash/spill.h.
  std::uint32_t spill_depth = 0;
  std::uint64_t directory_debt = 0;  // See hash/directory.h.
  // What recovery could not bring back. Until a repair accepts that, the index is quarantined.
  std::uint64_t lost_records = 0;
  std::uint64_t lost_commands = 0;  // Of the log, which may or may not have been for this index.
  std::uint64_t lost_lifetimes = 0;
  std::uint64_t left_out = 0;  // The records of a secondary index's base that have no entry.

  bool has_losses() const { return lost_records > 0 || lost_commands > 0 || lost_lifetimes > 0; }
};
static_assert(sizeof(IndexState) == 136);

// Neither a tree nor a directory gets this deep within limits::kMaxPages.
inline constexpr std::uint32_t kMaxDepth = 36;

// Makes searches and scans pass over some keys. A secondary index asks about those of its base.
class KeyFilter {
 public:
  virtual ~KeyFilter() = default;
  virtual bool hides(Key key) = 0;
};

struct Context {
  storage::PageAccess& pages;
  const Layout& layout;
  IndexState& state;
  Counters& counters;
  Context* base = nullptr;  // Of a secondary index.
  KeyFilter* filter = nullptr;
};

}  // namespace keyleaf::index
