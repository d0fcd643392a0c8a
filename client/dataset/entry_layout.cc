#include "dataset/entry_layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "dataset/dump_format.h"
#include "dataset/spreadsheet_number.h"
#include "dataset/table_start.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

// The number of cells that most of the first rows fill. It tells titles, which are narrower, from
// the header. Rows of one cell count only if there are no others.
Result<std::size_t> usual_width(const InputFile& file, const TableOptions& options,
                                Notices& notices) {
  auto reader = TableReader::open(file, options, notices);
  if (!reader) return std::unexpected(reader.error());
  std::map<std::size_t, std::size_t, std::greater<>> rows_of_width{{1, 0}};
  for (std::size_t row = 0; row < 4 * limits::kMaxTitleRows && reader->next().value_or(false);
       ++row) {
    const std::size_t width = without_trailing_blanks(reader->cells().value_or(Cells())).size();
    if (width > 1) ++rows_of_width[width];
  }
  return std::ranges::max_element(rows_of_width, {}, [](auto& pair) { return pair.second; })->first;
}

bool is_name(std::string_view column) { return !parse_exactly<std::size_t>(trimmed(column)); }

// Letter case, and the choice of space or underscore, do not matter in a heading.
std::string folded(std::string_view heading) {
  std::string name = ascii_lowercase(trimmed(heading));
  std::ranges::replace(name, ' ', '_');
  return name;
}

bool is_number(std::string_view cell) { return parse_spreadsheet_integer(cell, '.').has_value(); }

// "isbn13" and "#" are headings, but "x205" and "2o5" are more likely slips in an integer.
bool could_head_integers(std::string_view cell) {
  cell = bare_cell(cell);
  const auto digits = static_cast<std::size_t>(std::ranges::count_if(cell, is_digit));
  return !starts_like_a_number(cell) && 2 * digits < cell.size();
}

bool surely_heads_keys(std::string_view cell) {
  const std::string name = folded(cell);
  return name == "key" || name == "id" || name.ends_with("_id");
}

// Decides what a row near the top of the table is.
class Classifier {
 public:
  Classifier(const EntryOptions& options, std::size_t width) : options_(options), width_(width) {
    const std::string key = options.key_column.value_or("1");
    key_column_ =
        std::max<std::size_t>(parse_exactly<std::size_t>(trimmed(key)).value_or(1), 1) - 1;
    if (is_name(key)) names_.push_back(folded(key));
    for (const std::string& column : options.value_columns) {
      if (is_name(column)) names_.push_back(folded(column));
    }
  }

  RowKind operator()(Cells cells) const {
    if (cells.empty()) return RowKind::kTitle;
    if (options_.has_header.value_or(true) && is_known_header(cells)) return RowKind::kHeader;
    const std::string_view key = key_column_ < cells.size() ? cells[key_column_] : "";
    if (cells.size() < width_) {
      const bool may_be_data = options_.byte_keys || !could_head_integers(key);
      return may_be_data ? RowKind::kDoubtful : RowKind::kTitle;
    }
    if (options_.has_header) return *options_.has_header ? RowKind::kHeader : RowKind::kData;
    if (!names_.empty() || surely_heads_keys(key)) return RowKind::kHeader;
    const bool heading =
        !options_.byte_keys && could_head_integers(key) && std::ranges::none_of(cells, is_number);
    return heading ? RowKind::kHeader : RowKind::kData;
  }

 private:
  bool is_known_header(Cells cells) const {
    if (is_key_value_header(cells) || (!options_.byte_keys && is_record_header(cells))) return true;
    return std::ranges::any_of(cells, [this](std::string_view cell) {
      return std::ranges::count(names_, folded(cell)) > 0;
    });
  }

  const EntryOptions& options_;
  std::size_t width_;
  std::size_t key_column_;
  std::vector<std::string> names_;
};

std::string citation_of(const TableStart& start) {
  return cited(fmt::to_string(fmt::join(start.cells, ", ")));
}

Result<std::size_t> find_column(const std::string& column, const TableStart& start,
                                std::size_t width) {
  if (const auto number = parse_exactly<std::size_t>(trimmed(column))) {
    if (*number >= 1 && *number <= width) return *number - 1;
    return bad_input(fmt::format("there is no column {} (the table has 1 to {})", *number, width));
  }
  if (!start.is_header) {
    return bad_input(fmt::format("no header names column {} (give its number)", cited(column)));
  }
  const auto matches = std::ranges::count(start.cells, folded(column), folded);
  if (matches != 1) {
    return bad_input(fmt::format("the header {} has {} column {} (give its number)",
                                 citation_of(start), matches == 0 ? "no" : "more than one",
                                 cited(column)));
  }
  return static_cast<std::size_t>(std::ranges::find(start.cells, folded(column), folded) -
                                  start.cells.begin());
}

Result<> choose_columns(EntryLayout& layout, const TableStart& start, const EntryOptions& options) {
  const auto key = find_column(options.key_column.value_or("1"), start, layout.most_cells);
  if (!key) return std::unexpected(key.error());
  layout.key_column = *key;
  for (const std::string& name : options.value_columns) {
    const auto column = find_column(name, start, layout.most_cells);
    if (!column) return std::unexpected(column.error());
    layout.value_columns.push_back(*column);
  }
  if (options.value_columns.empty()) {
    const std::size_t width = options.fields ? layout.least_cells : layout.most_cells;
    for (std::size_t column = 0; column < width; ++column) {
      if (column != *key) layout.value_columns.push_back(column);
    }
  }
  if (options.fields && *options.fields != layout.value_columns.size() + 1) {
    return bad_input(fmt::format(
        "the table gives {} fields, but the index's records have {} (choose those after the key "
        "with --value-columns)",
        layout.value_columns.size() + 1, *options.fields));
  }
  return {};
}

EntryLayout::Origin origin_of(const TableStart& start) {
  using enum EntryLayout::Origin;
  if (!start.is_header) return kAnyTable;
  const std::vector<std::string_view> header(start.cells.begin(), start.cells.end());
  if (is_key_value_header(header)) return kKeyValueDump;
  return is_record_header(header) ? kRecordDump : kAnyTable;
}

void mention_header(const TableStart& start, const std::string& where, const EntryOptions& options,
                    Notices& notices) {
  if (options.has_header) return;
  if (start.is_header &&
      (options.byte_keys || origin_of(start) == EntryLayout::Origin::kAnyTable)) {
    notices.add(fmt::format("{}: taking {} as the header (--no-header overrides)", where,
                            citation_of(start)));
  } else if (!start.is_header && options.byte_keys) {
    notices.add(fmt::format("{}: taking {} as data, not as a header (--header overrides)", where,
                            citation_of(start)));
  }
}

bool is_workload(const TableStart& start) {
  return start.cells.size() > 1 && folded(start.cells[0]) == "op" && folded(start.cells[1]) == "a1";
}

}  // namespace

Result<EntryLayout> find_entry_layout(const InputFile& file, const EntryOptions& options,
                                      Notices& notices) {
  const auto width = usual_width(file, options.table, notices);
  if (!width) return std::unexpected(width.error());
  const auto start = find_table_start(file, options.table, Classifier(options, *width), notices);
  if (!start) return std::unexpected(start.error());
  const std::string where =
      fmt::format("{}:{}", file.name(), std::max<std::uint64_t>(start->line, 1));
  if (is_workload(*start) && !options.key_column) {
    return bad_input(where + ": this is a SIOgen workload, not a table (use `replay`)");
  }
  if (!start->cells.empty()) mention_header(*start, where, options, notices);

  EntryLayout layout{.least_cells = start->is_header ? start->cells.size() : *width,
                     .first_data_line = start->first_data_line,
                     .has_header = start->is_header,
                     .origin = origin_of(*start)};
  layout.most_cells = std::max(layout.least_cells, start->width);
  if (Result<> chosen = choose_columns(layout, *start, options); !chosen) {
    return bad_input(where + ": " + chosen.error().message);
  }
  if (layout.most_cells == 1 && !start->cells.empty() && !options.fields &&
      layout.origin == EntryLayout::Origin::kAnyTable) {
    notices.add(where + ": one column, so every value is empty (--delimiter splits it)");
  }
  return layout;
}

}  // namespace keyleaf::dataset
