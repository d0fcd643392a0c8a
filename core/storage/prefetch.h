#pragma once

#include <cstddef>

namespace keyleaf {

inline constexpr std::size_t kCacheLineBytes = 64;

// The numbers are the compiler's.
enum class Reuse : int {
  kNone = 0,  // The line will be read once at most, and should not displace others.
  kLikely = 3,
};

// Asks the processor for a cache line. The address need not be valid.
template <Reuse kReuse = Reuse::kLikely>
void prefetch_line(const char* address) {
  __builtin_prefetch(address, 0, static_cast<int>(kReuse));
  // GCC takes a function that only prefetches to have no effect, and removes the calls to it.
  asm volatile("");
}

// The size is fixed, so that this is one instruction a line and has no branch to mispredict.
template <std::size_t kBytes, Reuse kReuse = Reuse::kLikely>
void prefetch_bytes(const char* first) {
#pragma GCC unroll 64
  for (std::size_t offset = 0; offset < kBytes; offset += kCacheLineBytes) {
    prefetch_line<kReuse>(first + offset);
  }
}

}  // namespace keyleaf
