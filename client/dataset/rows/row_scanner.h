// The third stage of reading a file: cutting its text into rows.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "dataset/rows/byte_source.h"

namespace keyleaf::dataset {

inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
// For a message about text that is likely to have been written with backslashes.
inline constexpr std::string_view kEscapeAdvice = R"(if a backslash escapes it, say --escape '\')";

// The characters that give a row its structure.
struct Dialect {
  char delimiter = ',';
  std::optional<char> quote = '"';
  std::optional<char> escape;   // Takes the meaning out of the next character.
  std::optional<char> comment;  // At the start of a line or after a space, ends the row.
};

// A row ends at LF, CRLF, CR, CR CR LF or the end of the file, but not inside a quoted cell. A
// quote opens one only at the start of a cell, so that `12" single` is plain text. A Ctrl-Z at
// the very end, which DOS put there, is dropped. The scanner holds one row and one block at most.
class RowScanner {
 public:
  RowScanner(std::unique_ptr<ByteSource> source, std::size_t longest_row)
      : source_(std::move(source)), longest_row_(longest_row) {}

  // Returns the first block, without a byte-order mark. Call it once, before next().
  Result<std::string_view> start();
  // Moves to the next row, or returns false at the end. After an error the file cannot be read on.
  Result<bool> next();

  const Dialect& dialect() const { return dialect_; }
  void set_dialect(const Dialect& dialect);
  // Passes over whole lines at the start of the first block.
  void skip_start(std::size_t bytes);
  // Otherwise one at the start of a row is dropped, since that is where files were joined.
  void keep_byte_order_marks() { keeps_marks_ = true; }

  // Without its line end and its comment. Valid until next() is called again.
  std::string_view row() const { return row_; }
  // Where the row starts, or where the error is. The first line is 1.
  std::uint64_t line() const { return line_; }
  std::uint64_t last_line() const { return next_line_ - 1; }

 private:
  struct Extent {
    std::size_t end = 0;  // Of the row, or of the buffer if the row may go on.
    std::size_t comment = std::string::npos;
    bool may_span_lines = false;
    bool inside_quotes = false;
  };

  Extent measure() const;
  std::size_t text_start() const;
  bool opens_cell(std::size_t quote) const;
  bool opens_comment(std::size_t mark) const;
  std::unexpected<client::Error> endless_row(const Extent& extent) const;
  void take(const Extent& extent);
  Result<> refill();

  std::unique_ptr<ByteSource> source_;
  std::size_t longest_row_;
  Dialect dialect_;
  std::string stops_ = "\r\n\"";  // What measure() must look at.
  bool keeps_marks_ = false;
  std::string buffer_;
  std::size_t position_ = 0;  // Where the next row starts.
  bool exhausted_ = false;
  std::string_view row_;
  std::uint64_t line_ = 1;
  std::uint64_t next_line_ = 1;
};

// The position of the quote that closes the one at `open`, or npos. A doubled or escaped one does
// not.
std::size_t closing_quote(std::string_view text, std::size_t open, std::optional<char> escape);

}  // namespace keyleaf::dataset
