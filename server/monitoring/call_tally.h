// How the calls of one method ended, and how long they took.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace keyleaf::server {

// gRPC's status codes, by number.
inline constexpr auto kStatusNames = std::to_array<std::string_view>(
    {"OK", "CANCELLED", "UNKNOWN", "INVALID_ARGUMENT", "DEADLINE_EXCEEDED", "NOT_FOUND",
     "ALREADY_EXISTS", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION", "ABORTED",
     "OUT_OF_RANGE", "UNIMPLEMENTED", "INTERNAL", "UNAVAILABLE", "DATA_LOSS", "UNAUTHENTICATED"});

// Three additions for each call, where prometheus-cpp's own histogram would take a lock.
struct CallTally {
  static constexpr auto kBucketMicroseconds =
      std::to_array<std::int64_t>({25, 50, 100, 250, 500, 1'000, 2'500, 5'000, 10'000, 25'000,
                                   50'000, 100'000, 250'000, 1'000'000, 10'000'000});

  void add(std::size_t status, std::chrono::nanoseconds duration) {
    const auto microseconds = std::chrono::ceil<std::chrono::microseconds>(duration).count();
    const auto* bound = std::ranges::lower_bound(kBucketMicroseconds, microseconds);
    ++by_bucket[static_cast<std::size_t>(bound - kBucketMicroseconds.begin())];
    ++by_status[status];
    nanoseconds += static_cast<std::uint64_t>(duration.count());
  }

  std::array<std::atomic<std::uint64_t>, kStatusNames.size()> by_status{};
  // The last is for what outlasts every bound.
  std::array<std::atomic<std::uint64_t>, kBucketMicroseconds.size() + 1> by_bucket{};
  std::atomic<std::uint64_t> nanoseconds = 0;
};

}  // namespace keyleaf::server
