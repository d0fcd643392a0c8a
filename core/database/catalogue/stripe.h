// Counts that every reader changes are spread over several cache lines, one for each thread while
// there are enough, so that readers do not slow each other down.
#pragma once

#include <atomic>
#include <cstddef>

namespace keyleaf::database {

inline constexpr std::size_t kStripes = 8;
// Two lines, since processors fetch them in pairs.
inline constexpr std::size_t kStripeBytes = 128;

inline std::size_t stripe_of_this_thread() {
  static std::atomic<std::size_t> threads = 0;
  thread_local const std::size_t stripe = threads++ % kStripes;
  return stripe;
}

}  // namespace keyleaf::database
