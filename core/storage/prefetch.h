#pragma once

#include <cstddef>

namespace keyleaf {

inline constexpr std::size_t kCacheLineBytes = 64;

// Asks the processor for a cache line. The address need not be valid.
inline void prefetch_line(const char* address) {
  __builtin_prefetch(address);
  // GCC takes a function that only prefetches to have no effect, and removes the calls to it.
  asm volatile("");
}

// The size is fixed, so that this is one instruction a line and has no branch to mispredict.
template <std::size_t kBytes>
void prefetch_bytes(const char* first) {
#pragma GCC unroll 64
  for (std::size_t offset = 0; offset < kBytes; offset += kCacheLineBytes) {
    prefetch_line(first + offset);
  }
}

}  // namespace keyleaf
