// The third stage of reading a file: cutting its text into rows.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "dataset/byte_source.h"

namespace keyleaf::dataset {

// A row ends at LF, CRLF, CR, CR CR LF or the end of the file, but not inside a quoted cell. A
// quote opens one only at the start of a cell, so that `12" single` is plain text. The scanner
// holds one row and one block at most.
class RowScanner {
 public:
  explicit RowScanner(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {}

  // Returns the first block, without a byte-order mark. Call it once, before next().
  Result<std::string_view> start();
  // Moves to the next row, or returns false at the end. After an error the file cannot be read on.
  Result<bool> next(char delimiter);

  // Without its line end. Valid until next() is called again.
  std::string_view row() const { return row_; }
  // Where the row starts, or where the error is. The first line is 1.
  std::uint64_t line() const { return line_; }

 private:
  struct Extent {
    std::size_t end = 0;      // Of the row, or of the buffer if the row may go on.
    bool has_quotes = false;  // Only then can it span lines.
    bool inside_quotes = false;
  };

  Extent measure(char delimiter) const;
  bool opens_cell(std::size_t quote, char delimiter) const;
  void take(const Extent& extent);
  Result<> refill();

  std::unique_ptr<ByteSource> source_;
  std::string buffer_;
  std::size_t position_ = 0;  // Where the next row starts.
  bool exhausted_ = false;
  std::string_view row_;
  std::uint64_t line_ = 1;
  std::uint64_t next_line_ = 1;
};

// The position of the quote that closes the one at `open`, or npos. A doubled quote does not.
std::size_t closing_quote(std::string_view text, std::size_t open);

}  // namespace keyleaf::dataset
