#include "dataset/entries/entry_source.h"

#include <fmt/core.h>

#include <bit>

#include "dataset/entries/entry_reader.h"
#include "dataset/entries/json_lines_reader.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {

Result<bool> EntrySource::next() {
  RowReader& reader = rows();
  while (true) {
    auto more = reader.next();
    if (!more || !*more) return more;
    const auto parsed = parse_row();
    if (parsed.value_or(false)) return true;
    if (parsed) continue;
    if (Result<> skipped = reader.reject(parsed.error()); !skipped) {
      return std::unexpected(skipped.error());
    }
  }
}

Result<> EntrySource::for_each(const EntrySink& sink) {
  while (true) {
    const auto more = next();
    if (!more) return std::unexpected(more.error());
    if (!*more) return {};
    if (Result<> taken = sink(entry()); !taken) return taken;
  }
}

Result<std::unique_ptr<EntrySource>> open_entries(const InputFile& file,
                                                  const EntryOptions& options, Notices& notices) {
  if (holds_json(file, options.table)) return open_json_lines(file, options, notices);
  return EntryReader::open(file, options, notices);
}

Result<ShapeHint> find_shape_hint(const InputFile& file, const EntryOptions& options,
                                  Notices& notices) {
  if (holds_json(file, options.table)) return shape_of_json_lines(file, options);
  const bool takes_whole_rows = !options.byte_keys && !options.key_column &&
                                options.value_columns.empty() &&
                                options.values == ValueForm::kJoined;
  if (!takes_whole_rows || options.fields) return ShapeHint();
  const auto layout = find_entry_layout(file, options, notices);
  if (!layout) return std::unexpected(layout.error());
  if (layout->origin != EntryLayout::Origin::kRecordDump) return ShapeHint();
  notices.add(fmt::format(
      "{}: the header is A1 to A{}, so the index will hold records (--key-column 1 overrides)",
      file.name(), layout->least_cells));
  return ShapeHint{.fields = static_cast<std::uint32_t>(layout->least_cells)};
}

void append_field(std::string& record, std::int32_t field) {
  static_assert(std::endian::native == std::endian::little);
  record.append(reinterpret_cast<const char*>(&field), sizeof field);
}

Result<> check_entry_size(const EntryView& entry) {
  const auto* key = std::get_if<std::string_view>(&entry.key);
  if (key != nullptr && key->size() > limits::kMaxKeyBytes) {
    return bad_input(fmt::format("the key has {} bytes, but a key holds at most {}", key->size(),
                                 limits::kMaxKeyBytes));
  }
  if (entry.value.size() <= limits::kMaxValueBytes) return {};
  return bad_input(fmt::format("the value has {} bytes, but a value holds at most {}",
                               entry.value.size(), limits::kMaxValueBytes));
}

}  // namespace keyleaf::dataset
