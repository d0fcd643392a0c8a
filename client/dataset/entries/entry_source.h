// A file as keys and values, whether it is a table or JSON lines.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dataset/rows/table_reader.h"
#include "keyleaf/client/pipeline.h"

namespace keyleaf::dataset {

enum class ValueForm : std::uint8_t {
  kJoined,  // The other cells, with " - " between them.
  kJson,    // An object of all cells, named by the header.
};

// What the index takes, and what the user has said. A column is a heading, or a number from 1.
struct EntryOptions {
  TableOptions table;
  bool byte_keys = false;
  std::optional<std::uint32_t> fields;
  bool trim = false;  // Drops the blanks around byte keys and the cells of values.
  std::optional<bool> has_header;
  std::optional<std::string> key_column;
  std::vector<std::string> value_columns;  // If empty, all but the key's.
  bool pad_rows = false;                   // A row may stop short, and is filled with empty cells.
  ValueForm values = ValueForm::kJoined;
  bool duplicates = false;  // The index keeps every row of a key.
};

// What a file tells of the index that it came from, or that would suit it.
struct ShapeHint {
  bool byte_keys = false;
  std::optional<std::uint32_t> fields;
  bool repeats_are_duplicates = false;  // Two rows with one key mean an index with duplicates.
};

// A key and its value, both borrowed. A record is its fields as a pipeline carries them.
struct EntryView {
  client::KeyView key;
  std::string_view value;
};
using EntrySink = std::function<Result<>(const EntryView&)>;

class EntrySource {
 public:
  virtual ~EntrySource() = default;

  // Moves to the next good row, or returns false at the end.
  Result<bool> next();
  // Hands over the remaining entries.
  Result<> for_each(const EntrySink& sink);
  // Goes back to the first row that starts on or after the line.
  virtual Result<> restart(std::uint64_t line) = 0;

  // These are valid until next() is called again.
  virtual client::KeyView key() const = 0;
  virtual std::string_view value() = 0;
  EntryView entry() { return {key(), value()}; }
  // An integer key as the file has it, if that is not plain decimal. Otherwise empty.
  virtual std::string_view key_spelling() const { return {}; }
  // What to tell a user whose keys are not integers.
  virtual std::string advice_on_text_keys() const { return "use --key bytes"; }

  virtual RowReader& rows() = 0;

 private:
  // Reads the current row as an entry. Returns false for one that holds no data.
  virtual Result<bool> parse_row() = 0;
};

// The file and the notices must outlive the source.
Result<std::unique_ptr<EntrySource>> open_entries(const InputFile& file,
                                                  const EntryOptions& options, Notices& notices);
Result<ShapeHint> find_shape_hint(const InputFile& file, const EntryOptions& options,
                                  Notices& notices);

// Adds a field to a record's value.
void append_field(std::string& record, std::int32_t field);
// The cause, if the key or the value is too large to store.
Result<> check_entry_size(const EntryView& entry);

}  // namespace keyleaf::dataset
