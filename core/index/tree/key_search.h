// Searching a dense, sorted array of integer keys, with the best instructions that the processor
// turns out to have.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace keyleaf::index {

// Returns how many of the keys are less than the probe.
using RankFunction = std::size_t (*)(std::span<const std::int64_t> keys, std::int64_t probe);

struct KeySearch {
  std::string_view name;
  RankFunction rank;
};

// Those that can run here, best first. The last is portable.
std::vector<KeySearch> available_key_searches();

inline std::size_t rank(std::span<const std::int64_t> keys, std::int64_t probe) {
  static const RankFunction best = available_key_searches().front().rank;
  return best(keys, probe);
}

// Halves the keys until at most `window` are left among which the probe belongs. There is no
// branch on the keys, which a predictor would get wrong half the time.
template <typename T>
std::span<const T> narrow(std::span<const T> keys, T probe, std::size_t window) {
  const T* first = keys.data();
  std::size_t size = keys.size();
  while (size > window) {
    const std::size_t half = size / 2;
    first += half * static_cast<std::size_t>(first[half - 1] < probe);
    size -= half;
  }
  return {first, size};
}

template <typename T>
std::size_t rank_portably(std::span<const T> keys, T probe) {
  const std::span<const T> last = narrow(keys, probe, 1);
  const auto before = static_cast<std::size_t>(last.data() - keys.data());
  return before + static_cast<std::size_t>(!last.empty() && last.front() < probe);
}

}  // namespace keyleaf::index
