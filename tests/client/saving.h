// Saves a text again in the ways that people's programs do.
#pragma once

#include <zlib.h>

#include <string>
#include <string_view>

#include "support/temp_directory.h"

namespace keyleaf::dataset {

inline std::string replaced(std::string_view text, char from, std::string_view to) {
  std::string changed;
  for (const char byte : text) changed += byte == from ? to : std::string_view(&byte, 1);
  return changed;
}

// Latin-1 in UTF-16 or UTF-32: each byte takes the place of the x in `unit`.
inline std::string widened(std::string_view narrow, const std::string& unit) {
  std::string wide;
  for (const char byte : narrow) wide += std::string(unit).replace(unit.find('x'), 1, 1, byte);
  return wide;
}

inline std::string gzipped(std::string_view text) {
  const testing::TempDirectory directory;
  gzFile file = ::gzopen((directory / "packed").c_str(), "wb");
  ::gzwrite(file, text.data(), static_cast<unsigned>(text.size()));
  ::gzclose(file);
  return testing::read_file(directory / "packed");
}

}  // namespace keyleaf::dataset
