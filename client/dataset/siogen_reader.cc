#include "dataset/siogen_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "dataset/rows/leading_comments.h"
#include "dataset/rows/spreadsheet_number.h"
#include "dataset/text.h"

namespace keyleaf::dataset {

Result<SiogenReader> SiogenReader::open(const InputFile& file, const TableOptions& options,
                                        Notices& notices) {
  auto layout = find_siogen_layout(file, options, notices);
  if (!layout) return std::unexpected(layout.error());
  auto table = TableReader::open(file, options, notices);
  if (!table) return std::unexpected(table.error());
  table->skip_to(layout->first_data_line);
  return SiogenReader(std::move(*table), std::move(*layout), options.detect_comments);
}

SiogenReader::SiogenReader(TableReader table, SiogenLayout layout, bool detect_comments)
    : table_(std::move(table)),
      layout_(std::move(layout)),
      in_usual_order_(layout_.op_column == 0 && std::ranges::is_sorted(layout_.field_columns) &&
                      layout_.width == layout_.field_columns.size() + 1),
      fields_(layout_.field_columns.size()),
      detect_comments_(detect_comments) {}

Result<bool> SiogenReader::next() {
  while (true) {
    auto more = table_.next();
    if (!more || !*more) return more;
    if (in_usual_order_ && parse_plain_row()) return true;
    const auto parsed = parse_any_row();
    if (parsed.value_or(false)) return true;
    if (parsed) continue;
    if (Result<> skipped = table_.reject(parsed.error()); !skipped) {
      return std::unexpected(skipped.error());
    }
  }
}

SiogenRow SiogenReader::row() const {
  return {action_, std::span(fields_).first(meaningful_fields()), table_.line()};
}

std::size_t SiogenReader::meaningful_fields() const {
  return action_ == client::Action::kInsertIfAbsent ? fields_.size() : 1;
}

// The fast path: one pass over a row that is exactly as a generator writes it. It judges nothing.
// Whatever it does not recognise goes to parse_any_row().
bool SiogenReader::parse_plain_row() {
  constexpr std::ptrdiff_t kDigitsThatAlwaysFit = 9;
  const std::string_view row = table_.raw_row();
  const char delimiter = table_.dialect().delimiter;
  const auto action = action_of(row.substr(0, 1));
  if (!action) return false;
  action_ = *action;

  const auto* at = row.begin() + 1;
  for (std::int32_t& field : fields_) {
    if (at == row.end() || *at != delimiter) return false;
    const auto* const first = ++at;
    std::uint32_t number = 0;
    for (; at != row.end() && is_digit(*at); ++at) {
      number = number * 10 + static_cast<std::uint32_t>(*at - '0');
    }
    if (at == first || at - first > kDigitsThatAlwaysFit) return false;
    field = static_cast<std::int32_t>(number);
  }
  return at == row.end();
}

// No operator or field holds a #, so one starts a comment unless it is in a column that is ignored.
Cells SiogenReader::without_comment(Cells cells) {
  for (std::size_t column = 0; detect_comments_ && column < cells.size(); ++column) {
    const std::size_t mark = cells[column].find('#');
    if (mark == std::string_view::npos) continue;
    const bool ignored = column < layout_.width && column != layout_.op_column &&
                         std::ranges::count(layout_.field_columns, column) == 0;
    // In "12#5" or "#N/A" it is more likely a slip, or a spreadsheet's error.
    const bool apart =
        mark > 0 ? cells[column][mark - 1] == ' '
                 : column == 0 || column >= layout_.width || reads_as_comment(cells[column]);
    if (ignored || !apart) continue;
    table_.notice_of_file("skipping comments, which start with # (--comment none overrides)");
    uncommented_.assign(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(column));
    uncommented_.push_back(cells[column].substr(0, mark));
    return uncommented_;
  }
  return cells;
}

Result<bool> SiogenReader::parse_any_row() {
  const auto split = table_.cells();
  if (!split) return std::unexpected(split.error());
  const Cells cells = without_trailing_blanks(without_comment(*split));
  if (cells.empty() || table_.repeats_declaration()) return false;
  if (std::ranges::equal(cells, layout_.header)) {
    table_.warn_here("skipping a repeat of the header");
    return false;
  }

  const std::string_view op = layout_.op_column < cells.size() ? cells[layout_.op_column] : "";
  const auto action = action_of(bare_cell(op));
  if (!action) {
    return table_.error_here(fmt::format("column {} (OP): {} is not an operation (use +, ? or -)",
                                         layout_.op_column + 1, cited(op)));
  }
  action_ = *action;
  if (cells.size() > layout_.width) {
    return table_.error_here(fmt::format("column {}: the row has {} cells, but the table has {}",
                                         layout_.width + 1, cells.size(), layout_.width));
  }
  for (std::size_t field = 0; field < meaningful_fields(); ++field) {
    const auto number = parse_field(cells, field);
    if (!number) {
      return table_.error_here(fmt::format("column {} (A{}): {}", layout_.field_columns[field] + 1,
                                           field + 1, number.error().message));
    }
    fields_[field] = *number;
  }
  return true;
}

Result<std::int32_t> SiogenReader::parse_field(Cells cells, std::size_t field) {
  const std::size_t column = layout_.field_columns[field];
  const std::string_view cell = column < cells.size() ? trimmed(cells[column]) : "";
  if (cell.empty()) {
    return bad_input(fmt::format("the field is missing (a record has {})", fields_.size()));
  }
  return table_.field_in(cell);
}

}  // namespace keyleaf::dataset
