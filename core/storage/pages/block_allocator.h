// Which blocks of the page file may be written. Thread-safe.
//
// A block is free only when nothing claims it: no page, and no checkpoint, be it the last or the
// one in progress. This one rule is why a crash needs no undo.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <set>
#include <vector>

#include "storage/ids.h"

namespace keyleaf::storage {

enum class Claim : std::uint8_t {
  kPage,
  kCheckpoint,
  kHeld,  // For a moment, while the block is mended or punched out.
};

// Which free blocks are worth a hole in the file.
enum class Holes : bool {
  kLongRuns,  // Among those freed since the last time.
  kAll,
};

class BlockAllocator {
 public:
  // The blocks below this one hold the file's headers.
  static constexpr Block kFirstBlock{2};

  struct Usage {
    std::size_t claimed = 0;
    std::size_t idle = 0;  // Free, but perhaps still taking space on the disk.
  };

  // For a file that ends before this block.
  explicit BlockAllocator(Block end);

  // The lowest free block, which keeps the file short.
  Block allocate(Claim claim);
  // Returns false if the block had this claim already.
  bool add_claim(Block block, Claim claim);
  void drop_claim(Block block, Claim claim);
  Usage usage() const;

  // Has the file cut at the first block past all claimed ones. None is allocated meanwhile.
  void trim(const std::function<void(Block end)>& cut);
  // Has runs of idle blocks punched out of the file. None of them is allocated meanwhile.
  void discard(Holes holes, const std::function<void(Block first, std::size_t count)>& punch);

 private:
  // Of 64 consecutive blocks.
  struct Word {
    std::uint64_t& operator[](Claim claim) { return claims[number(claim)]; }
    std::uint64_t claimed() const { return claims[0] | claims[1] | claims[2]; }
    std::uint64_t idle() const { return written & ~claimed(); }

    std::array<std::uint64_t, 3> claims{};
    std::uint64_t written = 0;
  };

  // Every change goes through this, which keeps the rest of the books.
  template <typename Change>
  void update(std::size_t index, Change change);

  mutable std::mutex mutex_;
  std::vector<Word> words_;
  std::set<std::size_t> open_words_;   // Those with a free block.
  std::set<std::size_t> freed_words_;  // Those in which one was freed since the last discard().
  Usage usage_;
};

}  // namespace keyleaf::storage
