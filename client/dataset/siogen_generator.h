// Generates workloads in the SIOgen format.
#pragma once

#include <cstdint>

#include "dataset/output_file.h"

namespace keyleaf::dataset {

struct Workload {
  std::uint32_t attributes = 10;
  std::uint64_t insertions = 2000;
  std::uint64_t deletions = 500;
  std::uint64_t searches = 3000;
  std::uint64_t seed = 42;
};

// Streams the file in bounded memory. The same workload gives the same bytes on any platform.
//
// Bursts of the three operations alternate. The keys inserted are a shuffle of 0..insertions-1,
// and the other fields are 0..1000. Deletes hit present keys, and searches are uniform from 1 to
// twice the number of present keys.
Result<> generate_siogen(const Workload& workload, const ByteSink& sink);

}  // namespace keyleaf::dataset
