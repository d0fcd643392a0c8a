#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "keyleaf/limits.h"

namespace keyleaf::dataset {

// The rows that were not stored, because each would repeat a key of a unique secondary index.
struct RefusedRows {
  void add(std::uint64_t line) {
    if (++count <= limits::kMaxReportedBadRows) first_lines.push_back(line);
  }

  // For the message of a run that is cut short. It is empty or ends in "; ".
  std::string so_far() const {
    return count == 0 ? "" : std::to_string(count) + " rows were refused as not unique; ";
  }

  std::uint64_t count = 0;
  std::vector<std::uint64_t> first_lines;
};

}  // namespace keyleaf::dataset
