#include "ycsb/zipfian.h"

#include <algorithm>
#include <cmath>

namespace keyleaf::ycsb {
namespace {

constexpr double kSkew = 0.99;

// Of the first `count` ranks. Past a thousand, an integral is as good as the sum.
double weight_of(std::uint64_t count) {
  const std::uint64_t summed = std::min<std::uint64_t>(count, 1000);
  double weight = 0;
  for (std::uint64_t rank = 1; rank <= summed; ++rank) weight += std::pow(rank, -kSkew);
  const auto integral = [](std::uint64_t rank) {
    return std::pow(static_cast<double>(rank) + 0.5, 1 - kSkew) / (1 - kSkew);
  };
  return weight + integral(count) - integral(summed);
}

}  // namespace

Zipfian::Zipfian(std::uint64_t count)
    : count_(count),
      total_weight_(weight_of(count)),
      eta_(count <= 2 ? 0
                      : (1 - std::pow(2 / static_cast<double>(count), 1 - kSkew)) /
                            (1 - weight_of(2) / total_weight_)) {}

std::uint64_t Zipfian::rank(double uniform) const {
  static const double kFirstTwo = weight_of(2);
  const double weight = uniform * total_weight_;
  if (weight < 1) return 0;
  if (weight < kFirstTwo) return std::min<std::uint64_t>(1, count_ - 1);
  const double share = std::pow(eta_ * uniform - eta_ + 1, 1 / (1 - kSkew));
  return std::min(static_cast<std::uint64_t>(static_cast<double>(count_) * share), count_ - 1);
}

}  // namespace keyleaf::ycsb
