// A sparse array of blocks that checkpoints change a few at a time. Not thread-safe.
//
// 1. The blocks are the leaves of a radix tree, whose inner nodes are arrays of Mirrors.
// 2. Every node is stored twice, and its checksum is in its parent, or for the root in the header.
// 3. A node is never changed in place. A new leaf takes new blocks, and so do the nodes above it.
#pragma once

#include <compare>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "storage/findings.h"
#include "storage/pages/checkpoint_claims.h"
#include "storage/pages/page_file.h"

namespace keyleaf::storage {

class MirroredTree {
 public:
  struct Position {
    std::uint64_t level = 0;
    std::uint64_t index = 0;

    friend auto operator<=>(const Position&, const Position&) = default;
  };
  using LeafVisitor = std::function<void(std::uint64_t leaf, std::string_view bytes)>;

  MirroredTree(PageFile& file, CheckpointClaims& claims) : file_(file), claims_(claims) {}

  // Claims the tree's blocks, and visits its leaves in order. Those of zeros are left out.
  void load(const TreeRoot& root, const LeafVisitor& visit);

  // Stale nodes are written again by the next checkpoint, which must set() the leaves among them.
  void mark_stale(std::uint64_t leaf) { stale_.insert({0, leaf}); }
  // Those with a copy at or past the block.
  void mark_stale_from(Block block);
  bool has_stale_nodes() const { return !stale_.empty(); }
  std::vector<std::uint64_t> stale_leaves() const;

  // Writing the next checkpoint. Short leaves are padded with zeros.
  void set(std::uint64_t leaf, std::string_view bytes);
  TreeRoot finish();
  void commit();
  void abandon() { staged_.clear(); }

  // Verifies the first node from the position on, and returns the position after it; or nothing
  // if there is none. A node that cannot be mended from its other copy becomes stale.
  std::optional<Position> verify(Position from, Mend mend, Findings& findings);

 private:
  std::uint64_t fanout() const { return file_.page_bytes() / sizeof(Mirror); }
  Mirror stored(Position position) const;
  std::string read(const Mirror& node);
  void stage(Position position, std::string bytes);

  PageFile& file_;
  CheckpointClaims& claims_;
  std::uint64_t root_level_ = 0;
  std::map<Position, Mirror> nodes_;
  std::set<Position> stale_;

  std::uint64_t staged_root_level_ = 0;
  std::map<Position, Mirror> staged_;
};

}  // namespace keyleaf::storage
