#include "storage/pages/block_allocator.h"

#include <bit>
#include <map>

namespace keyleaf::storage {
namespace {

constexpr std::size_t kWordBits = 64;
constexpr std::size_t kLongRunBlocks = 16;

std::size_t word_of(Block block) { return number(block) / kWordBits; }
std::uint64_t bit_of(Block block) { return std::uint64_t{1} << (number(block) % kWordBits); }
Block block_at(std::size_t word, int bit) {
  return static_cast<Block>(word * kWordBits + static_cast<std::size_t>(bit));
}
std::size_t ones(std::uint64_t bits) { return static_cast<std::size_t>(std::popcount(bits)); }

struct BlockRun {
  Block first;
  std::size_t count;
};

// From the bits of some words.
std::vector<BlockRun> runs_in(const std::map<std::size_t, std::uint64_t>& words) {
  std::vector<BlockRun> runs;
  for (auto [index, bits] : words) {
    for (; bits != 0; bits &= bits - 1) {
      const Block block = block_at(index, std::countr_zero(bits));
      if (runs.empty() || number(runs.back().first) + runs.back().count != number(block)) {
        runs.push_back({block, 0});
      }
      ++runs.back().count;
    }
  }
  return runs;
}

}  // namespace

template <typename Change>
void BlockAllocator::update(std::size_t index, Change change) {
  while (words_.size() <= index) {
    open_words_.insert(open_words_.end(), words_.size());
    words_.emplace_back();
  }
  Word& word = words_[index];
  const Word before = word;
  change(word);
  usage_.claimed += ones(word.claimed()) - ones(before.claimed());
  usage_.idle += ones(word.idle()) - ones(before.idle());
  if ((word.idle() & ~before.idle()) != 0) freed_words_.insert(index);
  if (~word.claimed() == 0) {
    open_words_.erase(index);
  } else if (~before.claimed() == 0) {
    open_words_.insert(index);
  }
}

BlockAllocator::BlockAllocator(Block end) {
  for (std::size_t index = 0; index <= word_of(end); ++index) {
    const std::uint64_t written = (index == word_of(end) ? bit_of(end) : 0) - 1;
    update(index, [&](Word& word) { word.written = written; });
  }
  update(0, [](Word& word) { word[Claim::kPage] = bit_of(kFirstBlock) - 1; });
}

Block BlockAllocator::allocate(Claim claim) {
  const std::scoped_lock lock(mutex_);
  const std::size_t index = open_words_.empty() ? words_.size() : *open_words_.begin();
  Block block{};
  update(index, [&](Word& word) {
    block = block_at(index, std::countr_one(word.claimed()));
    word[claim] |= bit_of(block);
    word.written |= bit_of(block);
  });
  return block;
}

bool BlockAllocator::add_claim(Block block, Claim claim) {
  const std::scoped_lock lock(mutex_);
  bool is_new = false;
  update(word_of(block), [&](Word& word) {
    is_new = (word[claim] & bit_of(block)) == 0;
    word[claim] |= bit_of(block);
  });
  return is_new;
}

void BlockAllocator::drop_claim(Block block, Claim claim) {
  const std::scoped_lock lock(mutex_);
  update(word_of(block), [&](Word& word) { word[claim] &= ~bit_of(block); });
}

BlockAllocator::Usage BlockAllocator::usage() const {
  const std::scoped_lock lock(mutex_);
  return usage_;
}

void BlockAllocator::trim(const std::function<void(Block)>& cut) {
  const std::scoped_lock lock(mutex_);
  while (words_.back().claimed() == 0) {
    usage_.idle -= ones(words_.back().idle());
    words_.pop_back();
    open_words_.erase(words_.size());
    freed_words_.erase(words_.size());
  }
  const std::size_t last = words_.size() - 1;
  const int beyond = std::countl_zero(words_[last].claimed());
  update(last, [&](Word& word) { word.written &= ~std::uint64_t{0} >> beyond; });
  cut(block_at(last, static_cast<int>(kWordBits) - beyond));
}

// A claim holds the blocks, rather than the mutex, which a reader that misses the cache may need.
void BlockAllocator::discard(Holes holes, const std::function<void(Block, std::size_t)>& punch) {
  std::map<std::size_t, std::uint64_t> held;
  std::unique_lock lock(mutex_);
  if (usage_.idle == 0) return;
  for (const std::size_t index : holes == Holes::kAll ? open_words_ : freed_words_) {
    if (words_[index].idle() != 0) held[index] = ~words_[index].claimed();
  }
  for (const auto& entry : held) {
    update(entry.first, [&](Word& word) { word[Claim::kHeld] |= entry.second; });
  }
  freed_words_.clear();
  lock.unlock();

  std::map<std::size_t, std::uint64_t> punched;
  for (auto [block, count] : runs_in(held)) {
    if (holes == Holes::kLongRuns && count < kLongRunBlocks) continue;
    punch(block, count);
    for (; count > 0; --count, block = successor(block)) punched[word_of(block)] |= bit_of(block);
  }

  lock.lock();
  for (const auto& entry : held) {
    const bool freed_meanwhile = freed_words_.contains(entry.first);
    update(entry.first, [&](Word& word) {
      word[Claim::kHeld] &= ~entry.second;
      word.written &= ~punched[entry.first];
    });
    if (!freed_meanwhile) freed_words_.erase(entry.first);
  }
}

}  // namespace keyleaf::storage
