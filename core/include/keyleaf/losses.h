// What reading around damage had to leave out.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace keyleaf {

struct Losses {
  // As far as is known: a damaged log may have cost others.
  std::uint64_t records = 0;
  // Empty if no damage was met; at most limits::kMaxReportedProblems.
  std::vector<std::string> problems;
};

}  // namespace keyleaf
