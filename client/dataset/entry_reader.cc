#include "dataset/entry_reader.h"

#include <absl/strings/escaping.h>
#include <fmt/core.h>

#include <bit>
#include <utility>

#include "dataset/dump_format.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::string_view kJoint = " - ";

std::string_view cell_at(Cells cells, std::size_t column) {
  return column < cells.size() ? cells[column] : "";
}

void append_field(std::string& record, std::int32_t field) {
  static_assert(std::endian::native == std::endian::little);
  record.append(reinterpret_cast<const char*>(&field), sizeof field);
}

}  // namespace

Result<EntryReader> EntryReader::open(const InputFile& file, const EntryOptions& options,
                                      Notices& notices) {
  auto layout = find_entry_layout(file, options, notices);
  if (!layout) return std::unexpected(layout.error());
  auto table = TableReader::open(file, options.table, notices);
  if (!table) return std::unexpected(table.error());
  table->skip_to(layout->first_data_line);
  return EntryReader(std::move(*table), std::move(*layout), options);
}

EntryReader::EntryReader(TableReader table, EntryLayout layout, const EntryOptions& options)
    : table_(std::move(table)),
      layout_(std::move(layout)),
      byte_keys_(options.byte_keys),
      records_(options.fields.has_value()),
      trim_(options.trim) {}

Result<bool> EntryReader::next() {
  while (true) {
    auto more = table_.next();
    if (!more || !*more) return more;
    const auto parsed = parse_row();
    if (parsed.value_or(false)) return true;
    if (parsed) continue;
    if (Result<> skipped = table_.reject(parsed.error()); !skipped) {
      return std::unexpected(skipped.error());
    }
  }
}

EntryView EntryReader::entry() const {
  if (byte_keys_) return {byte_key_, value_};
  return {integer_key_, value_};
}

Result<bool> EntryReader::parse_row() {
  const auto split = table_.cells();
  if (!split) return std::unexpected(split.error());
  Cells cells = *split;
  const Cells filled = without_trailing_blanks(cells);
  const bool dumped = layout_.origin == EntryLayout::Origin::kKeyValueDump;
  // In a dump, blank cells are a blank key with a blank value.
  if (filled.empty() && !(dumped && byte_keys_)) return false;
  const bool in_base64 = dumped && !records_ && filled.size() == 3 && filled[2] == kBase64Mark;
  if (in_base64) cells = cells.first(2);

  Result<> done = check_width(cells);
  if (done) done = parse_key(cell_at(cells, layout_.key_column));
  if (done && records_) done = parse_fields(cells);
  if (done && !records_) join_value(cells);
  if (done && in_base64) done = decode_base64();
  if (done) done = check_sizes();
  if (!done) return std::unexpected(done.error());
  return true;
}

Result<> EntryReader::check_width(Cells cells) const {
  if (cells.size() < layout_.least_cells) {
    return error_in(cells.size(),
                    fmt::format("the row ends here, but the table has {} columns (add "
                                "the missing cells)",
                                layout_.least_cells));
  }
  // A record has no place for what a column without a heading holds.
  const std::size_t most = records_ ? layout_.least_cells : layout_.most_cells;
  if (const std::size_t filled = without_trailing_blanks(cells).size(); filled > most) {
    return error_in(most, fmt::format("the row has {} cells, but the table has {} (quote a cell "
                                      "that holds the delimiter)",
                                      filled, most));
  }
  return {};
}

// Blanks around a cell may be padding or may be meant. Only in a dump is that known.
std::string_view EntryReader::text_of(std::string_view cell) {
  if (trim_) return trimmed(cell);
  const bool padded = cell.starts_with(' ') || cell.ends_with(' ');
  if (padded && layout_.origin != EntryLayout::Origin::kKeyValueDump &&
      !std::exchange(told_of_blanks_, true)) {
    table_.notice_here(fmt::format(
        "keeping the spaces around {}, and others like it (--trim drops them)", cited(cell)));
  }
  return cell;
}

Result<> EntryReader::parse_key(std::string_view cell) {
  if (byte_keys_) cell = text_of(cell);
  const bool may_be_empty = byte_keys_ && layout_.origin == EntryLayout::Origin::kKeyValueDump;
  if (cell.empty() && !may_be_empty) return error_in(layout_.key_column, "the key is missing");
  if (byte_keys_) {
    byte_key_ = cell;
    return {};
  }
  const auto number = table_.integer_in(cell);
  if (number) {
    integer_key_ = *number;
    return {};
  }
  std::string cause = "key " + number.error().message;
  if (!cause.ends_with(')') && !records_)
    cause += " (use --key bytes for text keys, or --key-column for another column)";
  return error_in(layout_.key_column, cause);
}

Result<> EntryReader::parse_fields(Cells cells) {
  value_.clear();
  for (std::size_t field = 0; field <= layout_.value_columns.size(); ++field) {
    const std::size_t column = field == 0 ? layout_.key_column : layout_.value_columns[field - 1];
    const auto number = table_.field_in(cell_at(cells, column));
    if (!number) return error_in(column, number.error().message);
    append_field(value_, *number);
  }
  return {};
}

// Empty cells at the end are left out, since a file cannot show whether they are columns at all.
void EntryReader::join_value(Cells cells) {
  value_.clear();
  std::size_t kept = 0;
  for (std::size_t part = 0; part < layout_.value_columns.size(); ++part) {
    const std::size_t column = layout_.value_columns[part];
    const std::string_view cell = text_of(cell_at(cells, column));
    if (part > 0) value_ += kJoint;
    value_ += cell;
    if (!(column < layout_.least_cells ? cell : trimmed(cell)).empty()) kept = value_.size();
    if (kept > limits::kMaxRowBytes) break;  // A column may be chosen many times.
  }
  value_.resize(kept);
}

Result<> EntryReader::decode_base64() {
  const auto decode = [](std::string& text) {
    return absl::Base64Unescape(std::exchange(text, {}), &text);
  };
  constexpr std::string_view kCause = "the row is marked base64, but this cell is not Base64";
  if (byte_keys_ && !decode(byte_key_)) return error_in(0, kCause);
  if (!decode(value_)) return error_in(1, kCause);
  return {};
}

Result<> EntryReader::check_sizes() const {
  if (byte_key_.size() > limits::kMaxKeyBytes) {
    return error_in(layout_.key_column,
                    fmt::format("the key has {} bytes, but a key holds at most {}",
                                byte_key_.size(), limits::kMaxKeyBytes));
  }
  if (value_.size() > limits::kMaxValueBytes) {
    return error_in(layout_.value_columns.front(),
                    fmt::format("the value has {} bytes, but a value holds at most {}",
                                value_.size(), limits::kMaxValueBytes));
  }
  return {};
}

std::unexpected<client::Error> EntryReader::error_in(std::size_t column,
                                                     std::string_view cause) const {
  const bool may_be_header = !layout_.has_header && line() == layout_.first_data_line;
  return table_.error_here(
      fmt::format("column {}: {}{}", column + 1, cause,
                  may_be_header ? "; if this row is a header, say --header" : ""));
}

}  // namespace keyleaf::dataset
