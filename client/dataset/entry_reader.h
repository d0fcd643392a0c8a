#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "dataset/entry_layout.h"
#include "dataset/table_reader.h"
#include "keyleaf/client/pipeline.h"

namespace keyleaf::dataset {

// A key and its value, both borrowed. A record is its fields as a pipeline carries them.
struct EntryView {
  client::KeyView key;
  std::string_view value;
};

// Streams the rows of a table as keys and values.
class EntryReader {
 public:
  // The file and the notices must outlive the reader.
  static Result<EntryReader> open(const InputFile& file, const EntryOptions& options,
                                  Notices& notices);

  // Moves to the next good row, or returns false at the end.
  Result<bool> next();
  // Valid until next() is called again.
  EntryView entry() const;
  std::uint64_t line() const { return table_.line(); }
  void skip_to(std::uint64_t line) { table_.skip_to(line); }
  std::uint64_t first_line() const { return table_.first_line(); }

  std::uint64_t bad_rows() const { return table_.rejected(); }

 private:
  EntryReader(TableReader table, EntryLayout layout, const EntryOptions& options);

  // Returns false for a row of blank cells.
  Result<bool> parse_row();
  Result<> check_width(Cells cells) const;
  std::string_view text_of(std::string_view cell);
  Result<> parse_key(std::string_view cell);
  Result<> parse_fields(Cells cells);
  void join_value(Cells cells);
  Result<> decode_base64();
  Result<> check_sizes() const;
  std::unexpected<client::Error> error_in(std::size_t column, std::string_view cause) const;

  TableReader table_;
  EntryLayout layout_;
  bool byte_keys_;
  bool records_;
  bool trim_;
  bool told_of_blanks_ = false;
  std::int64_t integer_key_ = 0;
  std::string byte_key_;
  std::string value_;
};

}  // namespace keyleaf::dataset
