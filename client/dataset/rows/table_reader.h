// Reads delimited text as people save it, in constant memory. The stages are:
//
//   InputFile -> ByteSource (gzip) -> Text (encoding) -> RowScanner, RowReader -> TableReader
//   (cells)
//
// What the cells mean is left to a format: SiogenReader or EntryReader.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dataset/rows/row_reader.h"

namespace keyleaf::dataset {

// What is unset is detected.
struct TableOptions {
  std::optional<std::string> encoding;
  std::optional<char> delimiter;
  std::optional<char> decimal_mark;
  bool skip_bad_rows = false;
  std::optional<char> quote = '"';
  std::optional<char> escape;
  std::optional<char> comment;
  bool detect_comments = true;  // Without `comment`: lines at the top that start with #.
};

using Cells = std::span<const std::string_view>;

Cells without_trailing_blanks(Cells cells);
// Empty beyond the end of the row.
inline std::string_view cell_at(Cells cells, std::size_t column) {
  return column < cells.size() ? cells[column] : "";
}

class TableReader : public RowReader {
 public:
  // The file and the notices must outlive the reader.
  static Result<TableReader> open(const InputFile& file, const TableOptions& options,
                                  Notices& notices);

  const Dialect& dialect() const { return scanner().dialect(); }
  // Whether the row starts with a # that no option has given a meaning.
  bool may_be_comment() const { return detect_comments_ && raw_row().starts_with('#'); }
  bool has_leading_comments() const { return has_leading_comments_; }
  // Whether the row declares the delimiter again, as where two of Excel's files were joined.
  bool repeats_declaration() const;
  // Stops the warnings about quotes that may have swallowed rows.
  void trust_quotes() { trusts_quotes_ = true; }
  // For a file that Keyleaf wrote, in which nothing is an accident.
  void trust_everything();

  // The row's cells in UTF-8: unquoted, and otherwise as typed. They are valid until next(). An
  // error concerns this row alone.
  Result<Cells> cells();

  // The number in one of the row's cells. The first that is not plainly spelled gets a notice.
  Result<std::int64_t> integer_in(std::string_view cell);
  Result<std::int32_t> field_in(std::string_view cell);

 private:
  TableReader(const InputFile& file, Text text, const TableOptions& options, Notices& notices);

  Result<> settle_dialect(const TableOptions& options);
  char choose_delimiter(std::string_view head, const Dialect& dialect);
  void warn_of_swallowed_rows();
  Result<> split(std::string_view row);
  // These add the row's first cell to cells_, and return the text from the delimiter after it.
  std::string_view take_plain_cell(std::string_view row);
  std::string_view take_escaped_cell(std::string_view row);
  Result<std::string_view> take_quoted_cell(std::string_view row);

  RowDecoder decoder_;
  std::optional<char> decimal_mark_;
  bool told_of_numbers_ = false;
  bool detect_comments_;
  bool has_leading_comments_ = false;
  bool has_declaration_ = false;
  bool trusts_quotes_ = false;
  std::uint64_t first_legacy_line_ = 0;  // The row that settled on Windows-1252, if one has.
  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

}  // namespace keyleaf::dataset
