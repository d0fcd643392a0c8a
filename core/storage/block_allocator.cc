#include "storage/block_allocator.h"

#include <algorithm>
#include <bit>

namespace keyleaf::storage {
namespace {

constexpr std::size_t kWordBits = 64;

std::size_t word_of(Block block) { return number(block) / kWordBits; }
std::uint64_t bit_of(Block block) { return std::uint64_t{1} << (number(block) % kWordBits); }

}  // namespace

BlockAllocator::BlockAllocator() : words_(1) { words_[0][Claim::kPage] = bit_of(kFirstBlock) - 1; }

Block BlockAllocator::allocate(Claim claim) {
  const std::scoped_lock lock(mutex_);
  while (first_open_word_ < words_.size() && ~words_[first_open_word_].any() == 0) {
    ++first_open_word_;
  }
  if (first_open_word_ == words_.size()) words_.emplace_back();
  Word& word = words_[first_open_word_];
  const auto block = static_cast<Block>(first_open_word_ * kWordBits +
                                        static_cast<std::size_t>(std::countr_one(word.any())));
  word[claim] |= bit_of(block);
  return block;
}

bool BlockAllocator::add_claim(Block block, Claim claim) {
  const std::scoped_lock lock(mutex_);
  if (word_of(block) >= words_.size()) words_.resize(word_of(block) + 1);
  std::uint64_t& bits = words_[word_of(block)][claim];
  return (std::exchange(bits, bits | bit_of(block)) & bit_of(block)) == 0;
}

void BlockAllocator::drop_claim(Block block, Claim claim) {
  const std::scoped_lock lock(mutex_);
  words_[word_of(block)][claim] &= ~bit_of(block);
  first_open_word_ = std::min(first_open_word_, word_of(block));
}

void BlockAllocator::commit_checkpoint() {
  const std::scoped_lock lock(mutex_);
  for (Word& word : words_) {
    word[Claim::kLastCheckpoint] = std::exchange(word[Claim::kNextCheckpoint], 0);
  }
  first_open_word_ = 0;
}

void BlockAllocator::abandon_checkpoint() {
  const std::scoped_lock lock(mutex_);
  for (Word& word : words_) word[Claim::kNextCheckpoint] = 0;
  first_open_word_ = 0;
}

std::size_t BlockAllocator::count(Claim claim) const {
  const std::scoped_lock lock(mutex_);
  std::size_t total = 0;
  for (const Word& word : words_) total += static_cast<std::size_t>(std::popcount(word[claim]));
  return total;
}

// The claim of a checkpoint that never comes holds the blocks, rather than the mutex, which a
// reader that misses the cache may need.
std::size_t BlockAllocator::with_free_runs(const std::function<void(Block, std::size_t)>& use) {
  constexpr std::size_t kShortestRun = 16;
  std::vector<std::uint64_t> free;
  {
    const std::scoped_lock lock(mutex_);
    for (Word& word : words_) word[Claim::kNextCheckpoint] = free.emplace_back(~word.any());
  }
  free.push_back(0);  // Ends the last run.
  std::size_t run = 0;
  std::size_t scattered = 0;
  for (Block block{}; word_of(block) < free.size(); block = successor(block)) {
    if ((free[word_of(block)] & bit_of(block)) != 0) {
      ++run;
      continue;
    }
    if (run >= kShortestRun) {
      use(static_cast<Block>(number(block) - run), run);
    } else {
      scattered += run;
    }
    run = 0;
  }
  abandon_checkpoint();
  return scattered;
}

void BlockAllocator::with_end(const std::function<void(Block)>& use) const {
  const std::scoped_lock lock(mutex_);
  std::size_t last = words_.size() - 1;
  while (words_[last].any() == 0) --last;
  use(static_cast<Block>((last + 1) * kWordBits -
                         static_cast<std::size_t>(std::countl_zero(words_[last].any()))));
}

}  // namespace keyleaf::storage
