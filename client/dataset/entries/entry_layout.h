// Where a table keeps its keys and values, and where its data starts.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dataset/entries/entry_source.h"
#include "dataset/entries/key_advice.h"

namespace keyleaf::dataset {

// Columns count from 0.
struct EntryLayout {
  enum class Origin : std::uint8_t { kAnyTable, kKeyValueDump, kRecordDump };

  std::size_t key_column = 0;
  std::vector<std::size_t> value_columns;
  std::size_t least_cells = 0;  // That a row must have.
  std::size_t most_cells = 0;   // Any beyond these must be blank.
  std::uint64_t first_data_line = 1;
  std::vector<std::string> header;    // Empty if there is none.
  std::uint64_t first_full_line = 1;  // Without a header, the rows above this one may be titles.
  KeyAdvice key_advice;
  Origin origin = Origin::kAnyTable;
};

Result<EntryLayout> find_entry_layout(const InputFile& file, const EntryOptions& options,
                                      Notices& notices);

}  // namespace keyleaf::dataset
