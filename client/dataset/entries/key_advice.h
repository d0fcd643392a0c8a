// What to tell a user whose table has no integer keys where they were looked for.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "dataset/rows/table_start.h"

namespace keyleaf::dataset {

struct KeyAdvice {
  // All the flags that it takes to load the rows, and lose none, with keys that are not integers.
  std::string for_text_keys;
  std::string for_missing_keys;
};

struct KeyChoice {
  std::size_t column = 0;  // From 0.
  bool duplicates = false;
  std::optional<std::size_t> id_column;  // Another one, whose heading is such as "id".
  // The line of a likely header that byte keys would not show to be one.
  std::optional<std::uint64_t> doubtful_header;
};

KeyAdvice advise_on_keys(Sample data, const KeyChoice& choice);

// Whether the cell labels a spreadsheet's last row, such as "Total".
bool labels_a_total(std::string_view cell);

}  // namespace keyleaf::dataset
