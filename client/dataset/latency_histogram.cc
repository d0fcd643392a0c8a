#include "dataset/latency_histogram.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace keyleaf::dataset {

void LatencyHistogram::add(Microseconds latency) {
  const double bucket = std::log2(std::max(latency.count(), 1.0)) * kBucketsPerDoubling;
  ++buckets_[std::min(static_cast<std::size_t>(bucket), buckets_.size() - 1)];
  ++samples_;
}

void LatencyHistogram::add(const LatencyHistogram& other) {
  std::ranges::transform(buckets_, other.buckets_, buckets_.begin(), std::plus());
  samples_ += other.samples_;
}

LatencyHistogram::Microseconds LatencyHistogram::percentile(double share) const {
  const double wanted = share * static_cast<double>(samples_);
  std::uint64_t seen = 0;
  for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
    seen += buckets_[bucket];
    if (seen > 0 && static_cast<double>(seen) >= wanted) {
      return Microseconds(std::exp2((static_cast<double>(bucket) + 0.5) / kBucketsPerDoubling));
    }
  }
  return {};
}

}  // namespace keyleaf::dataset
