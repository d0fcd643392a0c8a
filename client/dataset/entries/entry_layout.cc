#include "dataset/entries/entry_layout.h"

#include <fmt/format.h>

#include <algorithm>

#include "dataset/entries/dump_format.h"
#include "dataset/entries/header_evidence.h"
#include "dataset/entries/table_top.h"
#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

// Of any row of the file, without blank cells at its end.
Result<std::size_t> greatest_width(const InputFile& file, const TableOptions& options,
                                   Notices& notices) {
  auto reader = TableReader::open(file, options, notices);
  if (!reader) return std::unexpected(reader.error());
  std::size_t width = 0;
  while (reader->next().value_or(false)) {
    width = std::max(width, without_trailing_blanks(reader->cells().value_or(Cells())).size());
  }
  return width;
}

std::string citation_of(const TableStart& start) {
  return cited(fmt::to_string(fmt::join(start.row.cells, ", ")));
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
  const auto matches = std::ranges::count(start.row.cells, folded_heading(column), folded_heading);
  if (matches != 1) {
    return bad_input(fmt::format("the header {} has {} column {} (give its number)",
                                 citation_of(start), matches == 0 ? "no" : "more than one",
                                 cited(column)));
  }
  return static_cast<std::size_t>(
      std::ranges::find(start.row.cells, folded_heading(column), folded_heading) -
      start.row.cells.begin());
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

EntryLayout::Origin origin_of(const TableStart& start, const EntryOptions& options) {
  using enum EntryLayout::Origin;
  if (!start.is_header || options.values == ValueForm::kJson) return kAnyTable;
  const std::vector<std::string_view> header(start.row.cells.begin(), start.row.cells.end());
  if (is_key_value_header(header)) return kKeyValueDump;
  return is_record_header(header) ? kRecordDump : kAnyTable;
}

void mention_header(const TableStart& start, Sample below, const std::string& where,
                    const EntryOptions& options, Notices& notices) {
  if (options.has_header || start.row.cells.empty()) return;
  const bool is_a_dump = origin_of(start, options) != EntryLayout::Origin::kAnyTable;
  if (start.is_header && (options.byte_keys || !is_a_dump)) {
    notices.add(fmt::format("{}: taking {} as the header (--no-header overrides)", where,
                            citation_of(start)));
  } else if (!start.is_header && options.byte_keys) {
    const bool in_doubt = weigh_header(start.row, below) != Evidence::kData;
    notices.add(
        fmt::format("{}: {}taking {} as data, not as a header (--header overrides)", where,
                    in_doubt ? "the other rows do not show whether this is a header, so " : "",
                    citation_of(start)));
  }
}

Sample rows_from(Sample sample, std::uint64_t line) {
  return {std::ranges::lower_bound(sample, line, {}, &SampleRow::line), sample.end()};
}

// The header's line, if byte keys would not show it to be one.
std::optional<std::uint64_t> doubtful_header(const TableStart& start, Sample sample,
                                             EntryOptions options) {
  if (options.byte_keys || !start.is_header) return std::nullopt;
  options.byte_keys = true;
  const TopClassifier classify(options, usual_width(sample));
  if (classify(start.row, rows_from(sample, start.first_data_line)) == RowKind::kHeader)
    return std::nullopt;
  return start.row.line;
}

std::optional<std::size_t> other_id_column(const EntryLayout& layout) {
  for (std::size_t column = 0; column < layout.header.size(); ++column) {
    if (column != layout.key_column && surely_heads_keys(layout.header[column])) return column;
  }
  return std::nullopt;
}

bool is_workload(const TableStart& start) {
  return start.row.cells.size() > 1 && folded_heading(start.row.cells[0]) == "op" &&
         folded_heading(start.row.cells[1]) == "a1";
}

}  // namespace

Result<EntryLayout> find_entry_layout(const InputFile& file, const EntryOptions& options,
                                      Notices& notices) {
  auto sample = sample_rows(file, options.table, notices);
  if (!sample) return std::unexpected(sample.error());
  if (options.has_header.value_or(true)) restore_unnamed_heading(*sample);
  const std::size_t width = usual_width(*sample);
  const TableStart start = find_table_start(file, *sample, TopClassifier(options, width), notices);
  const std::string where =
      fmt::format("{}:{}", file.name(), std::max<std::uint64_t>(start.row.line, 1));
  if (is_workload(start) && !options.key_column) {
    return bad_input(where + ": this is a SIOgen workload, not a table (use `replay`)");
  }
  mention_header(start, rows_from(*sample, start.row.line + 1), where, options, notices);

  EntryLayout layout{.least_cells = start.is_header ? start.row.cells.size() : width,
                     .first_data_line = start.first_data_line,
                     .first_full_line = start.row.line,
                     .origin = origin_of(start, options)};
  if (start.is_header) layout.header = start.row.cells;
  if (options.pad_rows && !start.is_header) {
    const auto greatest = greatest_width(file, options.table, notices);
    if (!greatest) return std::unexpected(greatest.error());
    layout.least_cells = std::max(width, *greatest);
  }
  layout.most_cells = std::max(layout.least_cells, start.row.width);
  if (Result<> chosen = choose_columns(layout, start, options); !chosen) {
    return bad_input(where + ": " + chosen.error().message);
  }
  layout.key_advice =
      advise_on_keys(rows_from(*sample, start.first_data_line),
                     {layout.key_column, options.duplicates, other_id_column(layout),
                      doubtful_header(start, *sample, options)});
  if (layout.most_cells == 1 && !start.row.cells.empty() && !options.fields &&
      options.values == ValueForm::kJoined && layout.origin == EntryLayout::Origin::kAnyTable) {
    notices.add(where + ": one column, so every value is empty (--delimiter splits it)");
  }
  return layout;
}

}  // namespace keyleaf::dataset
