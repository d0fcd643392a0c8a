// What a caller says about a write besides its content. Only a replica heeds it: see replica.h.
#pragma once

#include <chrono>
#include <cstdint>

namespace keyleaf {

// Names a write, so that it takes effect once however often it is sent, and to whichever replica.
struct RequestId {
  std::uint64_t client = 0;  // Random. Zero means that the write has no name.
  std::uint64_t number = 0;
  // The client will send none of its lower numbers again, so their answers can be forgotten.
  std::uint64_t answered_below = 0;
};

using Deadline = std::chrono::steady_clock::time_point;

struct Terms {
  RequestId id;
  // A write that is not confirmed by then fails with kUnavailable, and may still take effect.
  Deadline deadline = Deadline::max();
};

}  // namespace keyleaf
