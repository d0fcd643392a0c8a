// Searching a node's dense, sorted array of heads, with the best instructions that the processor
// turns out to have.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace keyleaf::index {

// Returns how many of the heads are less than the probe.
template <typename Head>
using RankFunction = std::size_t (*)(std::span<const Head> heads, Head probe);

template <typename Head>
struct KeySearch {
  std::string_view name;
  RankFunction<Head> rank;
};

// Those that can run here, best first. The last is portable. Heads are int64_t or uint32_t.
template <typename Head = std::int64_t>
std::vector<KeySearch<Head>> available_key_searches();

// Its first call replaces it with the best, which spares every later call a test.
template <typename Head>
std::size_t choose_and_rank(std::span<const Head> heads, Head probe);

template <typename Head>
inline constinit std::atomic<RankFunction<Head>> chosen_rank = choose_and_rank<Head>;

template <typename Head>
std::size_t rank(std::span<const Head> heads, Head probe) {
  return chosen_rank<Head>.load(std::memory_order_relaxed)(heads, probe);
}

}  // namespace keyleaf::index
