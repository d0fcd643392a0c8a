// What verifying stored blocks has turned up.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace keyleaf::storage {

// Whether a damaged block is written again from a good copy.
enum class Mend : bool { kNo, kYes };

struct Findings {
  void add(std::string damage, bool was_mended) {
    (was_mended ? mended : damaged).push_back(std::move(damage));
  }

  std::uint64_t bytes = 0;  // That were read.
  std::vector<std::string> mended;
  std::vector<std::string> damaged;
};

}  // namespace keyleaf::storage
