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

inline void prefetch_bytes(const char* first, std::size_t size) {
  for (std::size_t offset = 0; offset < size; offset += kCacheLineBytes)
    prefetch_line(first + offset);
}

}  // namespace keyleaf
