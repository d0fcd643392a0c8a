#pragma once

#include <array>
#include <chrono>
#include <cstdint>

namespace keyleaf::dataset {

// Percentiles of any number of durations, in fixed memory and to within 2%.
class LatencyHistogram {
 public:
  using Microseconds = std::chrono::duration<double, std::micro>;

  void add(Microseconds latency);
  void add(const LatencyHistogram& other);
  // The duration that this share of the samples, from 0 to 1, does not exceed. Zero if empty.
  Microseconds percentile(double share) const;

 private:
  // Bucket b starts at 2^(b / kBucketsPerDoubling) microseconds, up to about an hour.
  static constexpr std::size_t kBucketsPerDoubling = 32;
  static constexpr std::size_t kDoublings = 32;

  std::array<std::uint64_t, kBucketsPerDoubling * kDoublings> buckets_{};
  std::uint64_t samples_ = 0;
};

}  // namespace keyleaf::dataset
