// How much freed memory a Keyleaf program keeps.
#pragma once

#include <malloc.h>

#include "keyleaf/limits.h"

namespace keyleaf {

// By default glibc gives buffers of some 100 KiB back to the system as they are freed, and takes a
// page fault for each 4 KiB of the next one. That can triple the cost of a large message. A program
// that moves many should call this before it starts a thread.
inline void keep_freed_buffers() {
  constexpr int kLargestKept = 2 * limits::kMiB;
  constexpr int kKeptInEachArena = 8 * limits::kMiB;
  // NOLINTBEGIN(concurrency-mt-unsafe)
  ::mallopt(M_MMAP_THRESHOLD, kLargestKept);
  ::mallopt(M_TRIM_THRESHOLD, kKeptInEachArena);
  // NOLINTEND(concurrency-mt-unsafe)
}

}  // namespace keyleaf
