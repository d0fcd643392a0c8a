// The keys and values that every contender gets.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <random>
#include <span>
#include <string_view>
#include <vector>

namespace keyleaf::bench {

inline constexpr std::size_t kValueBytes = 40;
inline constexpr std::size_t kBatchSize = 1000;
inline constexpr std::uint64_t kOddMultiplier = 0x9E3779B97F4A7C15;

using Keys = std::span<const std::int64_t>;

// From 0 to count - 1.
inline std::vector<std::int64_t> shuffled_keys(std::size_t count, std::uint64_t seed) {
  std::vector<std::int64_t> keys(count);
  std::ranges::generate(keys, [next = std::int64_t{0}]() mutable { return next++; });
  std::ranges::shuffle(keys, std::mt19937_64(seed));
  return keys;
}

// A value is made from its key, and does not compress. A reader must fetch all of it to check it.
class ValueOf {
 public:
  explicit ValueOf(std::int64_t key) {
    auto word = static_cast<std::uint64_t>(key);
    for (std::size_t offset = 0; offset < kValueBytes; offset += sizeof word) {
      word = (word + 1) * kOddMultiplier;
      std::memcpy(bytes_.data() + offset, &word, sizeof word);
    }
  }

  std::string_view view() const { return {bytes_.data(), kValueBytes}; }
  const std::array<char, kValueBytes>& array() const { return bytes_; }
  bool is(std::string_view found) const {
    return found.size() == kValueBytes &&
           std::memcmp(found.data(), bytes_.data(), kValueBytes) == 0;
  }

 private:
  std::array<char, kValueBytes> bytes_{};
};

template <typename Work>
void in_batches(Keys keys, Work work) {
  for (std::size_t first = 0; first < keys.size(); first += kBatchSize) {
    work(keys.subspan(first, std::min(kBatchSize, keys.size() - first)));
  }
}

}  // namespace keyleaf::bench
