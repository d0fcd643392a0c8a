#pragma once

#include <sys/stat.h>

#include <cstddef>
#include <filesystem>

namespace keyleaf::testing {

// As `du` counts it: the holes of a sparse file take nothing.
inline std::size_t disk_usage(const std::filesystem::path& directory) {
  constexpr std::size_t kStatBlockBytes = 512;
  std::size_t total = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(directory)) {
    struct stat status{};
    if (::stat(entry.path().c_str(), &status) != 0) continue;
    total += static_cast<std::size_t>(status.st_blocks) * kStatBlockBytes;
  }
  return total;
}

}  // namespace keyleaf::testing
