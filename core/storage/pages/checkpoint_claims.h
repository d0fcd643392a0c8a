// How the blocks of the checkpoint in progress differ from those of the last. Not thread-safe.
#pragma once

#include <utility>
#include <vector>

#include "storage/pages/block_allocator.h"

namespace keyleaf::storage {

class CheckpointClaims {
 public:
  explicit CheckpointClaims(BlockAllocator& blocks) : blocks_(blocks) {}

  Block allocate() { return gained_.emplace_back(blocks_.allocate(Claim::kCheckpoint)); }
  // A block that a page has.
  void keep(Block block) {
    if (blocks_.add_claim(block, Claim::kCheckpoint)) gained_.push_back(block);
  }
  // One of the last checkpoint's, or kNone.
  void retire(Block block) {
    if (block != Block::kNone) retired_.push_back(block);
  }

  // The checkpoint has become the last, or never will.
  void commit() { end_by_dropping(retired_); }
  void abandon() { end_by_dropping(gained_); }

 private:
  void end_by_dropping(const std::vector<Block>& unneeded) {
    for (const Block block : unneeded) blocks_.drop_claim(block, Claim::kCheckpoint);
    gained_ = std::vector<Block>();
    retired_ = std::vector<Block>();
  }

  BlockAllocator& blocks_;
  std::vector<Block> gained_;
  std::vector<Block> retired_;
};

}  // namespace keyleaf::storage
