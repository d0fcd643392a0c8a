// Which blocks of the page file may be written. Thread-safe.
//
// A block is free only when nothing claims it: no page, not the last checkpoint, and not the
// checkpoint in progress. This one rule is why a crash needs no undo.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <vector>

#include "storage/ids.h"

namespace keyleaf::storage {

enum class Claim : std::uint8_t { kPage, kLastCheckpoint, kNextCheckpoint };

class BlockAllocator {
 public:
  // The blocks below this one hold the file's headers.
  static constexpr Block kFirstBlock{2};

  BlockAllocator();

  // The lowest free block, which keeps the file short.
  Block allocate(Claim claim);
  // Returns false if the block had this claim already.
  bool add_claim(Block block, Claim claim);
  void drop_claim(Block block, Claim claim);

  // The next checkpoint becomes the last, or never will.
  void commit_checkpoint();
  void abandon_checkpoint();

  // How many blocks have the claim.
  std::size_t count(Claim claim) const;
  // Calls `use` with the first block past all claimed ones. None is allocated meanwhile.
  void with_end(const std::function<void(Block)>& use) const;
  // Calls `use` with each long run of free blocks, none of which is allocated meanwhile, and
  // returns how many lie in shorter ones. No checkpoint may be in progress.
  std::size_t with_free_runs(const std::function<void(Block first, std::size_t count)>& use);

 private:
  // The claims on 64 consecutive blocks.
  class Word {
   public:
    std::uint64_t& operator[](Claim claim) { return bits_[number(claim)]; }
    std::uint64_t operator[](Claim claim) const { return bits_[number(claim)]; }
    std::uint64_t any() const { return bits_[0] | bits_[1] | bits_[2]; }

   private:
    std::array<std::uint64_t, 3> bits_{};
  };

  mutable std::mutex mutex_;
  std::vector<Word> words_;
  std::size_t first_open_word_ = 0;  // All below it are full.
};

}  // namespace keyleaf::storage
