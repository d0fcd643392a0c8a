// The first twelve bytes of every file: what it is, and in which version of the format.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string_view>

#include "storage/fault.h"
#include "storage/ids.h"

namespace keyleaf::storage {

using Magic = std::array<char, 8>;

struct Signature {
  Magic magic{};
  std::uint32_t version = kFormatVersion;
};

// Refuses a file that this build must not interpret. `kind` is what the file should have been.
inline void require_signature(const Signature& found, const Magic& magic,
                              const std::filesystem::path& path, std::string_view kind) {
  if (found.magic != magic) {
    fail(ErrorCode::kFailedPrecondition, "{} is not a Keyleaf {}", path.string(), kind);
  }
  if (found.version > kFormatVersion) {
    fail(ErrorCode::kFailedPrecondition,
         "{} has format version {}, and this build reads up to {} (use a newer Keyleaf)",
         path.string(), found.version, kFormatVersion);
  }
}

}  // namespace keyleaf::storage
