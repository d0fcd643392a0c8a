// The rows of a text file, and messages that say where they are.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dataset/rows/encoding.h"
#include "dataset/rows/row_scanner.h"

namespace keyleaf::dataset {

class RowReader {
 public:
  // The file and the notices must outlive the reader.
  RowReader(const InputFile& file, RowScanner scanner, bool skip_bad_rows, Notices& notices)
      : file_(&file),
        notices_(&notices),
        scanner_(std::move(scanner)),
        skip_bad_rows_(skip_bad_rows) {}

  // Moves to the next row that is not empty, or returns false at the end. After an error the
  // file cannot be read on.
  Result<bool> next();
  // Makes next() pass over the rows that start before this line.
  void skip_to(std::uint64_t line) { first_line_ = std::max(first_line_, line); }

  const std::string& file_name() const { return file_->name(); }
  std::uint64_t first_line() const { return first_line_; }
  std::uint64_t line() const { return scanner_.line(); }
  // The row before decoding and splitting.
  std::string_view raw_row() const { return scanner_.row(); }

  // The first two put "file:line: " before the text, and the third "file: ".
  std::unexpected<client::Error> error_here(std::string_view cause) const;
  void notice_here(std::string_view notice);
  void notice_of_file(std::string_view notice);
  // For what may hold for any number of rows: only the first few are told.
  void warn_here(std::string_view notice);

  // Takes a row's error. Returns it, unless bad rows are to be skipped.
  Result<> reject(const client::Error& error);
  std::uint64_t rejected() const { return rejected_; }

 protected:
  RowScanner& scanner() { return scanner_; }
  const RowScanner& scanner() const { return scanner_; }

 private:
  const InputFile* file_;
  Notices* notices_;
  RowScanner scanner_;
  bool skip_bad_rows_;
  std::uint64_t first_line_ = 1;
  std::uint64_t rejected_ = 0;
  std::uint64_t warnings_ = 0;
};

}  // namespace keyleaf::dataset
