// A node is seldom in the nearest cache, so these searches are built for few steps rather than few
// comparisons: the loads of one step do not depend on each other, and their misses overlap. None
// branches on a head, which a predictor would get wrong half the time.
#include "index/tree/key_search.h"

#include <algorithm>
#include <bit>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace keyleaf::index {
namespace {

// Halves the heads until at most `window` are left among which the probe belongs.
template <typename Head>
std::span<const Head> narrow(std::span<const Head> heads, Head probe, std::size_t window) {
  const Head* first = heads.data();
  std::size_t size = heads.size();
  while (size > window) {
    const std::size_t half = size / 2;
    first += half * static_cast<std::size_t>(first[half - 1] < probe);
    size -= half;
  }
  return {first, size};
}

// Likewise, but goes from eight windows to one in a single step. There must be a head.
template <typename Head>
std::span<const Head> window_for(std::span<const Head> heads, Head probe, std::size_t window) {
  constexpr std::size_t kParts = 8;
  heads = narrow(heads, probe, kParts * window);
  const auto start_of = [&](std::size_t part) { return part * heads.size() / kParts; };
  std::size_t part = 0;
#pragma GCC unroll 8
  for (std::size_t later = 1; later < kParts; ++later) {
    part += static_cast<std::size_t>(heads[start_of(later)] < probe);
  }
  return {heads.data() + start_of(part), heads.data() + start_of(part + 1)};
}

constexpr std::size_t kWindow = 32;

// The first of exactly kWindow heads among which the probe belongs. There must be that many. The
// window is moved leftwards if need be, so that no load passes the end.
template <typename Head>
const Head* whole_window_for(std::span<const Head> heads, Head probe) {
  return std::min(window_for(heads, probe, kWindow).data(), heads.last(kWindow).data());
}

template <typename Head>
std::size_t rank_portably(std::span<const Head> heads, Head probe) {
  const std::span<const Head> last = narrow(heads, probe, 1);
  const auto before = static_cast<std::size_t>(last.data() - heads.data());
  return before + static_cast<std::size_t>(!last.empty() && last.front() < probe);
}

#if defined(__x86_64__)

// Each of these four gives a bit for each lane of one vector that is less than the probe.

[[gnu::target("avx512f")]] unsigned less_avx512(const std::int64_t* at, std::uint64_t present,
                                                std::int64_t probe) {
  const auto lanes = static_cast<__mmask8>(present);
  return _mm512_mask_cmplt_epi64_mask(lanes, _mm512_maskz_loadu_epi64(lanes, at),
                                      _mm512_set1_epi64(probe));
}

[[gnu::target("avx512f")]] unsigned less_avx512(const std::uint32_t* at, std::uint64_t present,
                                                std::uint32_t probe) {
  const auto lanes = static_cast<__mmask16>(present);
  return _mm512_mask_cmplt_epu32_mask(lanes, _mm512_maskz_loadu_epi32(lanes, at),
                                      _mm512_set1_epi32(static_cast<int>(probe)));
}

[[gnu::target("avx2")]] int less_avx2(const std::int64_t* at, std::int64_t probe) {
  const __m256i loaded = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at));
  return _mm256_movemask_pd(
      _mm256_castsi256_pd(_mm256_cmpgt_epi64(_mm256_set1_epi64x(probe), loaded)));
}

// AVX2 compares only with a sign, so both sides have their top bit flipped.
[[gnu::target("avx2")]] int less_avx2(const std::uint32_t* at, std::uint32_t probe) {
  const __m256i top = _mm256_set1_epi32(INT32_MIN);
  const __m256i loaded = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at));
  const __m256i probes = _mm256_set1_epi32(static_cast<int>(probe));
  return _mm256_movemask_ps(_mm256_castsi256_ps(
      _mm256_cmpgt_epi32(_mm256_xor_si256(probes, top), _mm256_xor_si256(loaded, top))));
}

template <typename Head>
[[gnu::target("avx512f,popcnt,bmi2"), gnu::flatten]] std::size_t rank_avx512(
    std::span<const Head> heads, Head probe) {
  if (heads.empty()) return 0;
  const std::span<const Head> window = window_for(heads, probe, kWindow);
  const std::uint64_t present = (std::uint64_t{1} << window.size()) - 1;
  auto smaller = window.data() - heads.data();
#pragma GCC unroll 4
  for (std::size_t i = 0; i < kWindow; i += sizeof(__m512i) / sizeof(Head)) {
    smaller += std::popcount(less_avx512(window.data() + i, present >> i, probe));
  }
  return static_cast<std::size_t>(smaller);
}

template <typename Head>
[[gnu::target("avx2,popcnt"), gnu::flatten]] std::size_t rank_avx2(std::span<const Head> heads,
                                                                   Head probe) {
  if (heads.size() < kWindow) return rank_portably(heads, probe);
  const Head* const window = whole_window_for(heads, probe);
  auto smaller = window - heads.data();
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kWindow; i += sizeof(__m256i) / sizeof(Head)) {
    smaller += std::popcount(static_cast<unsigned>(less_avx2(window + i, probe)));
  }
  return static_cast<std::size_t>(smaller);
}

#elif defined(__aarch64__)

// Each of these two compares four heads, and gives all ones in the lane of each that is less than
// the probe.

uint32x4_t less_neon(const std::int64_t* at, std::int64_t probe) {
  const int64x2_t probes = vdupq_n_s64(probe);
  return vuzp1q_u32(vreinterpretq_u32_u64(vcltq_s64(vld1q_s64(at), probes)),
                    vreinterpretq_u32_u64(vcltq_s64(vld1q_s64(at + 2), probes)));
}

uint32x4_t less_neon(const std::uint32_t* at, std::uint32_t probe) {
  return vcltq_u32(vld1q_u32(at), vdupq_n_u32(probe));
}

// NEON cannot gather a bit from each lane. All ones is minus one, so subtracting counts instead.
template <typename Head>
[[gnu::flatten]] std::size_t rank_neon(std::span<const Head> heads, Head probe) {
  if (heads.size() < kWindow) return rank_portably(heads, probe);
  const Head* const window = whole_window_for(heads, probe);
  uint32x4_t smaller = vdupq_n_u32(0);
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kWindow; i += sizeof(uint32x4_t) / sizeof(std::uint32_t)) {
    smaller = vsubq_u32(smaller, less_neon(window + i, probe));
  }
  return static_cast<std::size_t>(window - heads.data()) + vaddvq_u32(smaller);
}

#endif

}  // namespace

template <typename Head>
std::vector<KeySearch<Head>> available_key_searches() {
  std::vector<KeySearch<Head>> searches;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) searches.push_back({"avx512", rank_avx512<Head>});
  if (__builtin_cpu_supports("avx2")) searches.push_back({"avx2", rank_avx2<Head>});
#elif defined(__aarch64__)
  searches.push_back({"neon", rank_neon<Head>});  // Every arm64 processor has it.
#endif
  searches.push_back({"portable", rank_portably<Head>});
  return searches;
}

template <typename Head>
std::size_t choose_and_rank(std::span<const Head> heads, Head probe) {
  const RankFunction<Head> best = available_key_searches<Head>().front().rank;
  chosen_rank<Head> = best;
  return best(heads, probe);
}

template std::vector<KeySearch<std::int64_t>> available_key_searches();
template std::vector<KeySearch<std::uint32_t>> available_key_searches();
template std::size_t choose_and_rank(std::span<const std::int64_t>, std::int64_t);
template std::size_t choose_and_rank(std::span<const std::uint32_t>, std::uint32_t);

}  // namespace keyleaf::index
