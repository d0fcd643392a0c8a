// Finding where a table begins, below any titles and its header.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "dataset/table_reader.h"

namespace keyleaf::dataset {

// What a format makes of a row near the top of a file.
enum class RowKind : std::uint8_t {
  kHeader,
  kData,
  kTitle,     // Could not be data, however badly typed.
  kDoubtful,  // A title if a header follows. Otherwise it is data, and so fails as a bad row.
};

struct TableStart {
  // The header, or without one the first row that is surely data. Empty if there is neither.
  std::vector<std::string> cells;
  std::uint64_t line = 0;  // Of that row.
  std::size_t width = 0;   // Its cells, with any blank ones at the end.
  bool is_header = false;
  std::uint64_t first_data_line = 1;
};

// Whether a cell could be a number, however badly typed.
bool starts_like_a_number(std::string_view cell);

// Looks at the first rows, and mentions the titles that it passes.
Result<TableStart> find_table_start(const InputFile& file, const TableOptions& options,
                                    const std::function<RowKind(Cells)>& classify,
                                    Notices& notices);

}  // namespace keyleaf::dataset
