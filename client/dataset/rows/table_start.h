// Finding where a table begins, below any titles and its header.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "dataset/rows/table_reader.h"

namespace keyleaf::dataset {

// One of the first rows of a file.
struct SampleRow {
  std::vector<std::string> cells;  // Without blank ones at the end. None if it cannot be split.
  std::size_t width = 0;           // With them.
  std::uint64_t line = 0;
  std::string citation;
  bool may_be_comment = false;
  bool starts_with_quote = false;
};
using Sample = std::span<const SampleRow>;

// Up to limits::kSampleRows, and fewer if they are long.
Result<std::vector<SampleRow>> sample_rows(const InputFile& file, const TableOptions& options,
                                           Notices& notices);

// What a format makes of a row near the top of a file.
enum class RowKind : std::uint8_t {
  kHeader,
  kData,
  kTitle,     // Could not be data, however badly typed.
  kDoubtful,  // A title if a header follows. Otherwise it is data, and so may fail as a bad row.
};

struct TableStart {
  // The header, or without one the first row that is surely data. It has no cells if there is
  // neither.
  SampleRow row;
  bool is_header = false;
  std::uint64_t first_data_line = 1;
};

// Whether a cell could be a number, however badly typed.
bool starts_like_a_number(std::string_view cell);

// Asks `classify` about each row in turn, and mentions the titles that it passes.
TableStart find_table_start(
    const InputFile& file, Sample sample,
    const std::function<RowKind(const SampleRow& row, Sample below)>& classify, Notices& notices);

}  // namespace keyleaf::dataset
