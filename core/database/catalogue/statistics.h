// An index's counters and latency histogram. Thread-safe, and without locks.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>

#include "database/catalogue/stripe.h"
#include "keyleaf/stats.h"

namespace keyleaf::database {

enum class Reset : bool { kNo, kYes };

class Statistics {
 public:
  // Called once for each request, with what it counted on its own.
  void add(const Counters& counters) {
    const auto added = std::bit_cast<std::array<std::uint64_t, kCounters>>(counters);
    Stripe& stripe = stripes_[stripe_of_this_thread()];
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kCounters; ++i) {
      if (added[i] != 0) stripe.counts[i].fetch_add(added[i], std::memory_order_relaxed);
    }
  }
  void add(std::chrono::nanoseconds latency);

  Counters counters(Reset reset);
  Latency latency(Reset reset);

 private:
  static constexpr std::size_t kCounters = sizeof(Counters) / sizeof(std::uint64_t);
  // Eight for each power of two, up to 2^42 ns, which is over an hour.
  static constexpr std::size_t kLatencyBins = 320;

  struct alignas(kStripeBytes) Stripe {
    std::array<std::atomic<std::uint64_t>, kCounters> counts{};
  };

  std::array<Stripe, kStripes> stripes_;
  std::array<std::atomic<std::uint64_t>, kLatencyBins> latencies_{};
};

}  // namespace keyleaf::database
