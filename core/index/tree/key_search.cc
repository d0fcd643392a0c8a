#include "index/tree/key_search.h"

#include <bit>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace keyleaf::index {
namespace {

#if defined(__x86_64__)

using Keys = std::span<const std::int64_t>;

// Both narrow a long array down to a window of fixed size, then count the window's smaller keys.
// The comparisons do not depend on each other, so their cache misses overlap.

[[gnu::target("avx512f,popcnt,bmi2")]] std::size_t rank_avx512(Keys keys, std::int64_t probe) {
  constexpr std::size_t kLanes = 8;
  constexpr std::size_t kWindow = 32;
  const Keys window = narrow(keys, probe, kWindow);
  const std::uint64_t present = (std::uint64_t{1} << window.size()) - 1;
  const __m512i probes = _mm512_set1_epi64(probe);
  int smaller = 0;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < kWindow; i += kLanes) {
    const auto lanes = static_cast<__mmask8>(present >> i);
    const __m512i loaded = _mm512_maskz_loadu_epi64(lanes, window.data() + i);
    smaller += std::popcount(_mm512_mask_cmplt_epi64_mask(lanes, loaded, probes));
  }
  return static_cast<std::size_t>(window.data() - keys.data() + smaller);
}

[[gnu::target("avx2,popcnt")]] std::size_t rank_avx2(Keys keys, std::int64_t probe) {
  constexpr std::size_t kLanes = 4;
  constexpr std::size_t kWindow = 16;
  if (keys.size() < kWindow) return rank_portably(keys, probe);
  // Widened leftwards if need be, so that no load passes the end.
  const std::int64_t* const window =
      std::min(narrow(keys, probe, kWindow).data(), keys.last(kWindow).data());
  const __m256i probes = _mm256_set1_epi64x(probe);
  int smaller = 0;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < kWindow; i += kLanes) {
    const __m256i loaded = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(window + i));
    const int lanes = _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpgt_epi64(probes, loaded)));
    smaller += std::popcount(static_cast<unsigned>(lanes));
  }
  return static_cast<std::size_t>(window - keys.data() + smaller);
}

#endif

}  // namespace

std::vector<KeySearch> available_key_searches() {
  std::vector<KeySearch> searches;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) searches.push_back({"avx512", rank_avx512});
  if (__builtin_cpu_supports("avx2")) searches.push_back({"avx2", rank_avx2});
#endif
  searches.push_back({"portable", rank_portably<std::int64_t>});
  return searches;
}

}  // namespace keyleaf::index
