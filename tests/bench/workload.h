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

using Keys = std::span<const std::int64_t>;

// Distinct, non-negative and shuffled: 0 to count - 1, or with `sparse` spread over 63 bits.
inline std::vector<std::int64_t> shuffled_keys(std::size_t count, bool sparse, std::uint64_t seed) {
  constexpr std::uint64_t kOddMultiplier = 0x9E3779B97F4A7C15;
  std::vector<std::int64_t> keys(count);
  for (std::uint64_t i = 0; i < count; ++i) {
    keys[i] = static_cast<std::int64_t>(sparse ? i * kOddMultiplier << 1U >> 1U : i);
  }
  std::ranges::shuffle(keys, std::mt19937_64(seed));
  return keys;
}

// A value begins and ends with its key, so that a reader must fetch all of it to check it.
class ValueOf {
 public:
  explicit ValueOf(std::int64_t key) {
    std::memcpy(bytes_.data(), &key, sizeof key);
    std::memcpy(bytes_.data() + kValueBytes - sizeof key, &key, sizeof key);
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
