#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "dataset/rows/table_reader.h"
#include "dataset/siogen_layout.h"

namespace keyleaf::dataset {

struct SiogenRow {
  client::Action action;
  std::span<const std::int32_t> fields;  // Only an insert has more than the key.
  std::uint64_t line;

  std::int64_t key() const { return fields.front(); }
};

// Streams the operations of a SIOgen file.
class SiogenReader {
 public:
  // The file and the notices must outlive the reader.
  static Result<SiogenReader> open(const InputFile& file, const TableOptions& options,
                                   Notices& notices);

  // Moves to the next good row, or returns false at the end.
  Result<bool> next();
  // Valid until next() is called again.
  SiogenRow row() const;
  void skip_to(std::uint64_t line) { table_.skip_to(line); }
  std::uint64_t first_line() const { return table_.first_line(); }

  std::uint32_t field_count() const { return static_cast<std::uint32_t>(fields_.size()); }
  std::uint64_t bad_rows() const { return table_.rejected(); }

 private:
  SiogenReader(TableReader table, SiogenLayout layout, bool detect_comments);

  std::size_t meaningful_fields() const;
  bool parse_plain_row();
  Cells without_comment(Cells cells);
  // Returns false for a row that holds no operation.
  Result<bool> parse_any_row();
  Result<std::int32_t> parse_field(Cells cells, std::size_t field);

  TableReader table_;
  SiogenLayout layout_;
  bool in_usual_order_;
  client::Action action_ = client::Action::kSearch;
  std::vector<std::int32_t> fields_;
  bool detect_comments_;
  std::vector<std::string_view> uncommented_;
};

}  // namespace keyleaf::dataset
