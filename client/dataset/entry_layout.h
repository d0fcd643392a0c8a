// Where a table keeps its keys and values, and where its data starts.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dataset/table_reader.h"

namespace keyleaf::dataset {

// What the index takes, and what the user has said. A column is a heading, or a number from 1.
struct EntryOptions {
  TableOptions table;
  bool byte_keys = false;
  std::optional<std::uint32_t> fields;
  bool trim = false;  // Drops the blanks around byte keys and the cells of values.
  std::optional<bool> has_header;
  std::optional<std::string> key_column;
  std::vector<std::string> value_columns;  // If empty, all but the key's.
};

// Columns count from 0.
struct EntryLayout {
  enum class Origin : std::uint8_t { kAnyTable, kKeyValueDump, kRecordDump };

  std::size_t key_column = 0;
  std::vector<std::size_t> value_columns;
  std::size_t least_cells = 0;  // That a row must have.
  std::size_t most_cells = 0;   // Any beyond these must be blank.
  std::uint64_t first_data_line = 1;
  bool has_header = false;
  Origin origin = Origin::kAnyTable;
};

Result<EntryLayout> find_entry_layout(const InputFile& file, const EntryOptions& options,
                                      Notices& notices);

}  // namespace keyleaf::dataset
