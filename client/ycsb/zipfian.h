#pragma once

#include <cstdint>

namespace keyleaf::ycsb {

// Ranks from 0 to count - 1, where rank r comes up in proportion to 1 / (r + 1)^0.99, as in YCSB.
// The method is that of Gray and others (SIGMOD 1994): exact for the first two ranks, and the
// inverse of a continuous distribution for the rest.
class Zipfian {
 public:
  explicit Zipfian(std::uint64_t count);

  // `uniform` is from 0 up to, but not including, 1.
  std::uint64_t rank(double uniform) const;

 private:
  std::uint64_t count_;
  double total_weight_;
  double eta_;
};

}  // namespace keyleaf::ycsb
