// Reads delimited text as people save it, in constant memory. The stages are:
//
//   InputFile -> ByteSource (gzip) -> Text (encoding) -> RowScanner -> TableReader (cells)
//
// What the cells mean is left to a format: SiogenReader or EntryReader.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dataset/encoding.h"
#include "dataset/row_scanner.h"

namespace keyleaf::dataset {

// What is unset is detected.
struct TableOptions {
  std::optional<std::string> encoding;
  std::optional<char> delimiter;
  std::optional<char> decimal_mark;
  bool skip_bad_rows = false;
};

using Cells = std::span<const std::string_view>;

Cells without_trailing_blanks(Cells cells);

class TableReader {
 public:
  // The file and the notices must outlive the reader.
  static Result<TableReader> open(const InputFile& file, const TableOptions& options,
                                  Notices& notices);

  // Moves to the next row that is not empty, or returns false at the end. After an error the
  // file cannot be read on.
  Result<bool> next();
  // Makes next() pass over the rows that start before this line.
  void skip_to(std::uint64_t line) { first_line_ = std::max(first_line_, line); }

  std::uint64_t first_line() const { return first_line_; }
  std::uint64_t line() const { return scanner_.line(); }
  char delimiter() const { return delimiter_; }
  // The row before decoding and splitting, for a format's fast path.
  std::string_view raw_row() const { return scanner_.row(); }
  // The row's cells in UTF-8: unquoted, and otherwise as typed. They are valid until next(). An
  // error concerns this row alone.
  Result<Cells> cells();

  // The number in one of the row's cells. The first that is not plainly spelled gets a notice.
  Result<std::int64_t> integer_in(std::string_view cell);
  Result<std::int32_t> field_in(std::string_view cell);

  // Both put "file:line: " before the text.
  std::unexpected<client::Error> error_here(std::string_view cause) const;
  void notice_here(std::string_view notice);

  // Takes a row's error. Returns it, unless bad rows are to be skipped.
  Result<> reject(const client::Error& error);
  std::uint64_t rejected() const { return rejected_; }

 private:
  TableReader(const InputFile& file, Text text, const TableOptions& options, Notices& notices);

  Result<> settle_delimiter(std::optional<char> given);
  Result<> split(std::string_view row);
  // Both add the row's first cell to cells_, and return the text from the delimiter after it.
  std::string_view take_plain_cell(std::string_view row);
  Result<std::string_view> take_quoted_cell(std::string_view row);

  const InputFile* file_;
  Notices* notices_;
  RowScanner scanner_;
  RowDecoder decoder_;
  bool skip_bad_rows_;
  std::optional<char> decimal_mark_;
  bool told_of_numbers_ = false;
  char delimiter_ = ',';
  std::uint64_t first_line_ = 1;
  std::uint64_t first_legacy_line_ = 0;  // The row that settled on Windows-1252, if one has.
  std::uint64_t rejected_ = 0;
  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

}  // namespace keyleaf::dataset
