// The keys and values that every contender gets.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <random>
#include <span>
#include <string_view>
#include <vector>

namespace keyleaf::bench {

inline constexpr std::size_t kValueBytes = 40;
inline constexpr std::size_t kBatchSize = 1000;
inline constexpr std::size_t kScanRows = 100;
inline constexpr std::uint64_t kOddMultiplier = 0x9E3779B97F4A7C15;

using Keys = std::span<const std::int64_t>;

enum class KeyShape : std::uint8_t {
  kDense,   // From 0 up.
  kSparse,  // Drawn evenly from 63 bits, since LMDB orders integers as unsigned.
  kText,    // Sparse ones, as TextOf spells them.
};

// The same keys for every seed, in another order.
inline std::vector<std::int64_t> shuffled_keys(std::size_t count, std::uint64_t seed,
                                               KeyShape shape = KeyShape::kDense) {
  std::vector<std::int64_t> keys(count);
  std::mt19937_64 random(count);
  for (std::int64_t dense = 0; std::int64_t& key : keys) {
    key = shape == KeyShape::kDense ? dense++ : static_cast<std::int64_t>(random() >> 1U);
  }
  std::ranges::shuffle(keys, std::mt19937_64(seed));
  return keys;
}

// Up to `count` of the keys, each of which has a whole scan's rows from it on.
inline std::vector<std::int64_t> scan_starts(Keys keys, std::size_t count) {
  std::vector<std::int64_t> highest(kScanRows);
  std::ranges::partial_sort_copy(keys, highest, std::greater());
  std::vector<std::int64_t> starts;
  for (const std::int64_t key : keys) {
    if (starts.size() < count && key <= highest.back()) starts.push_back(key);
  }
  return starts;
}

// For the stores whose keys are strings. The view borrows from `key`.
inline std::string_view bytes_of_key(const std::int64_t& key) {
  return {reinterpret_cast<const char*>(&key), sizeof key};
}

// A key of 24 bytes: "account:" and 16 hexadecimal digits.
class TextOf {
 public:
  explicit TextOf(std::int64_t key) {
    auto rest = static_cast<std::uint64_t>(key);
    for (std::size_t digit = 0; digit < 16; ++digit, rest >>= 4U) {
      bytes_[bytes_.size() - 1 - digit] = "0123456789abcdef"[rest & 15U];
    }
  }

  std::string_view view() const { return {bytes_.data(), bytes_.size()}; }

 private:
  std::array<char, 24> bytes_{'a', 'c', 'c', 'o', 'u', 'n', 't', ':'};
};

// A value is made from its key, and does not compress. A reader must fetch all of it to check it.
class ValueOf {
 public:
  explicit ValueOf(std::int64_t key) {
#pragma GCC unroll 5
    for (std::size_t word = 0; word < kWords; ++word) words_[word] = word_of(key, word);
  }

  std::string_view view() const {
    return {reinterpret_cast<const char*>(words_.data()), kValueBytes};
  }

  // Cheap, since its time is added to every contender's.
  static bool matches(std::int64_t key, std::string_view found) {
    if (found.size() != kValueBytes) return false;
    std::uint64_t differences = 0;
#pragma GCC unroll 5
    for (std::size_t word = 0; word < kWords; ++word) {
      std::uint64_t held = 0;
      std::memcpy(&held, found.data() + word * sizeof held, sizeof held);
      differences |= held ^ word_of(key, word);
    }
    return differences == 0;
  }

 private:
  static constexpr std::size_t kWords = kValueBytes / sizeof(std::uint64_t);

  static std::uint64_t word_of(std::int64_t key, std::size_t word) {
    return (static_cast<std::uint64_t>(key) + 1) * (kOddMultiplier * (2 * word * word + 1));
  }

  std::array<std::uint64_t, kWords> words_{};
};

template <typename Work>
void in_batches(Keys keys, Work work, std::size_t size = kBatchSize) {
  for (std::size_t first = 0; first < keys.size(); first += size) {
    work(keys.subspan(first, std::min(size, keys.size() - first)));
  }
}

}  // namespace keyleaf::bench
