// A corner of an index's structure, for drawing it.
#pragma once

#include <cstdint>
#include <vector>

#include "keyleaf/index_options.h"
#include "keyleaf/record.h"

namespace keyleaf {

struct SketchLimits {
  std::uint32_t levels = 8;  // Of a tree, from the root.
  std::uint32_t width = 32;  // Nodes on each level, or directory entries.
  std::uint32_t keys = 16;   // Of each node or bucket.
};

// A tree's node, or a hash's bucket.
struct PageSketch {
  std::uint32_t id = 0;
  // The first keys; there are `key_count` in all.
  std::vector<OwnedKey> keys;
  std::uint64_t key_count = 0;
  // Of an inner node: the children on either side of the keys listed.
  std::vector<std::uint32_t> children;
  // Of a B+ tree's leaf: its neighbours, or 0.
  std::uint32_t previous = 0;
  std::uint32_t next = 0;
  // Of a bucket.
  std::uint32_t local_depth = 0;
  std::uint32_t overflow_pages = 0;
};

// The leftmost nodes of one level of a tree, or the buckets of the directory entries listed.
struct LevelSketch {
  std::vector<PageSketch> pages;
  bool cut_off = false;
};

struct Sketch {
  IndexInfo info;
  // A tree's height, or a hash's global depth.
  std::uint32_t depth = 0;
  // A tree's levels from the root, perhaps not all; or one that holds a hash's buckets.
  std::vector<LevelSketch> levels;
  // The first of a hash's 2^depth directory entries, each the id of a bucket.
  std::vector<std::uint32_t> directory;
};

}  // namespace keyleaf
