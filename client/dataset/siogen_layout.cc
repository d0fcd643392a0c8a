#include "dataset/siogen_layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <string>

#include "dataset/rows/spreadsheet_number.h"
#include "dataset/rows/table_start.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

// A heading's place in the usual order: 0 for OP, and k for Ak.
std::optional<std::size_t> usual_place_of(std::string_view heading) {
  std::string name = ascii_lowercase(bare_cell(heading));
  std::erase_if(name, [](char byte) { return byte == ' ' || byte == '_'; });
  if (name == "op") return 0;
  if (!name.starts_with('a') || name == "a0") return std::nullopt;
  return parse_exactly<std::size_t>(std::string_view(name).substr(1));
}

RowKind classify(const SampleRow& row, Sample /*below*/) {
  const std::vector<std::string>& cells = row.cells;
  const auto headings =
      std::ranges::count_if(cells, [](const auto& cell) { return !!usual_place_of(cell); });
  if (row.may_be_comment &&
      std::ranges::count(cells, std::optional<std::size_t>(0), usual_place_of) == 0)
    return RowKind::kTitle;
  if (headings >= 2) return RowKind::kHeader;
  const bool has_operator = action_of(bare_cell(cells[0])).has_value();
  if (has_operator && cells.size() > 1) return RowKind::kData;
  const bool may_be_data = has_operator || std::ranges::any_of(cells, starts_like_a_number);
  return may_be_data ? RowKind::kDoubtful : RowKind::kTitle;
}

// A # after the first cell starts one, unless a heading of ours follows it.
void drop_trailing_comment(SampleRow& row) {
  const auto is_heading = [](const std::string& cell) { return usual_place_of(cell).has_value(); };
  for (std::size_t column = 1; column < row.cells.size(); ++column) {
    const std::size_t mark = row.cells[column].find('#');
    if (mark == std::string::npos ||
        std::ranges::any_of(std::span(row.cells).subspan(column), is_heading))
      continue;
    row.cells[column].resize(mark);
    row.cells.resize(trimmed(row.cells[column]).empty() ? column : column + 1);
  }
}

Result<SiogenLayout> layout_by_header(const TableStart& start, const std::string& where,
                                      Notices& notices) {
  std::map<std::size_t, std::size_t> column_of_rank;
  for (std::size_t column = 0; column < start.row.cells.size(); ++column) {
    const std::string& heading = start.row.cells[column];
    const auto rank = usual_place_of(heading);
    if (!rank) {
      notices.add(fmt::format("{}: ignoring column {}, {}", where, column + 1, cited(heading)));
    } else if (!column_of_rank.emplace(*rank, column).second) {
      return bad_input(fmt::format("{}: the header has {} twice", where, cited(heading)));
    }
  }
  SiogenLayout layout{.width = start.row.cells.size(),
                      .first_data_line = start.first_data_line,
                      .header = start.row.cells};
  for (std::size_t rank = 0; rank < column_of_rank.size(); ++rank) {
    const auto found = column_of_rank.find(rank);
    if (found == column_of_rank.end()) {
      return bad_input(fmt::format("{}: the header lacks {} (it should read OP,A1,...,An)", where,
                                   rank == 0 ? "OP" : fmt::format("A{}", rank)));
    }
    if (rank == 0) {
      layout.op_column = found->second;
    } else {
      layout.field_columns.push_back(found->second);
    }
  }
  return layout;
}

SiogenLayout layout_by_position(const TableStart& start, const std::string& where,
                                Notices& notices) {
  SiogenLayout layout{.width = start.row.cells.size(), .first_data_line = start.first_data_line};
  for (std::size_t column = 1; column < layout.width; ++column)
    layout.field_columns.push_back(column);
  notices.add(fmt::format("{}: no header, so taking the columns as OP, then A1 to A{}", where,
                          layout.field_columns.size()));
  return layout;
}

}  // namespace

Result<SiogenLayout> find_siogen_layout(const InputFile& file, const TableOptions& options,
                                        Notices& notices) {
  auto sample = sample_rows(file, options, notices);
  if (!sample) return std::unexpected(sample.error());
  if (options.detect_comments) std::ranges::for_each(*sample, drop_trailing_comment);
  const TableStart start = find_table_start(file, *sample, classify, notices);
  if (start.row.cells.empty()) {
    return bad_input(fmt::format(
        "{}:1: found neither the header OP,A1,...,An nor a row that starts with +, ? or - (if this "
        "is a SIOgen file, try --delimiter or --encoding)",
        file.name()));
  }
  const std::string where = fmt::format("{}:{}", file.name(), start.row.line);
  auto layout = start.is_header ? layout_by_header(start, where, notices)
                                : layout_by_position(start, where, notices);
  if (layout && layout->field_columns.size() > limits::kMaxFields) {
    return bad_input(fmt::format("{}: {} fields, but a record holds at most {}", where,
                                 layout->field_columns.size(), limits::kMaxFields));
  }
  return layout;
}

}  // namespace keyleaf::dataset
