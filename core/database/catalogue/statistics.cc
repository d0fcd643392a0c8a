#include "database/catalogue/statistics.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace keyleaf::database {
namespace {

constexpr unsigned kFineBits = 3;

std::uint64_t read(std::atomic<std::uint64_t>& count, Reset reset) {
  return reset == Reset::kYes ? count.exchange(0) : count.load();
}

// A bin is a value's top four bits and how far they are shifted.
std::size_t bin_of(std::uint64_t value) {
  const auto width = static_cast<unsigned>(std::bit_width(value));
  const unsigned shift = width > kFineBits + 1 ? width - kFineBits - 1 : 0;
  return (std::size_t{shift} << kFineBits) + (value >> shift);
}

std::chrono::nanoseconds middle_of(std::size_t bin) {
  const std::size_t shift = std::max<std::size_t>(bin >> kFineBits, 1) - 1;
  const std::uint64_t low = (bin - (shift << kFineBits)) << shift;
  return std::chrono::nanoseconds(low + (std::uint64_t{1} << shift) / 2);
}

}  // namespace

void Statistics::add(std::chrono::nanoseconds latency) {
  const auto nanoseconds = static_cast<std::uint64_t>(std::max<std::int64_t>(latency.count(), 0));
  ++latencies_[std::min(bin_of(nanoseconds), kLatencyBins - 1)];
}

Counters Statistics::counters(Reset reset) {
  std::array<std::uint64_t, kCounters> totals{};
  for (Stripe& stripe : stripes_) {
    for (std::size_t i = 0; i < kCounters; ++i) totals[i] += read(stripe.counts[i], reset);
  }
  return std::bit_cast<Counters>(totals);
}

Latency Statistics::latency(Reset reset) {
  std::array<std::uint64_t, kLatencyBins> up_to{};
  std::uint64_t requests = 0;
  for (std::size_t bin = 0; bin < kLatencyBins; ++bin) {
    requests += read(latencies_[bin], reset);
    up_to[bin] = requests;
  }
  const auto percentile = [&](double share) {
    const auto rank = static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(requests)));
    return middle_of(
        static_cast<std::size_t>(std::ranges::lower_bound(up_to, rank) - up_to.begin()));
  };
  return {requests, percentile(0.5), percentile(0.99), percentile(0.999)};
}

}  // namespace keyleaf::database
