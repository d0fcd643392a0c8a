// A corner of an index's structure, small enough to draw.
#pragma once

#include <cstdint>
#include <vector>

#include "keyleaf/client/index.h"
#include "keyleaf/client/record.h"

namespace keyleaf::client {

// How much to describe. Zero takes the server's default.
struct StructureQuery {
  std::uint32_t max_levels = 0;  // Of a tree, from the root.
  std::uint32_t max_width = 0;   // Nodes on each level, or directory entries.
  std::uint32_t max_keys = 0;    // Of each node or bucket.
};

// NOLINTNEXTLINE(performance-enum-size): the server picks the other values, from all 32 bits.
enum class PageId : std::uint32_t { kNone = 0 };

// A tree's node, or a hash's bucket.
struct PageSketch {
  PageId id = PageId::kNone;
  std::vector<Key> keys;  // The first of `key_count`.
  std::uint64_t key_count = 0;
  std::vector<PageId> children;     // Of an inner node: those on either side of `keys`.
  PageId previous = PageId::kNone;  // Of a B+ tree's leaf, like `next`.
  PageId next = PageId::kNone;
  std::uint32_t local_depth = 0;  // Of a bucket, like `overflow_pages`.
  std::uint32_t overflow_pages = 0;
};

// The leftmost nodes of one level of a tree, or the buckets of the directory entries listed.
struct LevelSketch {
  std::vector<PageSketch> pages;
  bool cut_off = false;  // There are more.
};

struct Structure {
  IndexInfo info;
  std::uint32_t depth = 0;          // A tree's height, or a hash's global depth.
  std::vector<LevelSketch> levels;  // From the root, perhaps not all. A hash has one.
  std::vector<PageId> directory;    // The first of a hash's 2^depth entries.
};

}  // namespace keyleaf::client
