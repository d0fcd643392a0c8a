#include "dataset/rows/table_start.h"

#include <fmt/core.h>

#include <algorithm>

#include "dataset/rows/spreadsheet_number.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

struct Title {
  const SampleRow* row;
  bool doubtful;
};

// Moves the start of the data past the titles, or to the first that may be data after all.
void pass_titles(const std::vector<Title>& titles, TableStart& start, const InputFile& file,
                 Notices& notices) {
  for (const Title& title : titles) {
    if (title.doubtful && !start.is_header) {
      start.first_data_line = title.row->line;
      return;
    }
    notices.add(fmt::format("{}:{}: skipping the {} {}", file.name(), title.row->line,
                            title.row->may_be_comment ? "comment" : "title", title.row->citation));
  }
}

}  // namespace

bool starts_like_a_number(std::string_view cell) {
  cell = bare_cell(cell);
  const std::size_t at = cell.find_first_not_of("+-?,;|\t ");
  return at != std::string_view::npos && is_digit(cell[at]);
}

Result<std::vector<SampleRow>> sample_rows(const InputFile& file, const TableOptions& options,
                                           Notices& notices) {
  auto reader = TableReader::open(file, options, notices);
  if (!reader) return std::unexpected(reader.error());
  reader->trust_quotes();  // The pass that checks the rows warns of them.
  std::vector<SampleRow> sample;
  for (std::size_t bytes = 0;
       sample.size() < limits::kSampleRows && bytes < limits::kMaxRowBytes;) {
    const auto more = reader->next();
    // Further down, it is for the check to find the first fault.
    if (!more && sample.empty()) return std::unexpected(more.error());
    if (!more.value_or(false)) break;
    const Cells all = reader->cells().value_or(Cells());
    const Cells filled = without_trailing_blanks(all);
    sample.push_back({.cells = {filled.begin(), filled.end()},
                      .width = all.size(),
                      .line = reader->line(),
                      .citation = cited(reader->raw_row()),
                      .may_be_comment = reader->may_be_comment(),
                      .starts_with_quote = reader->raw_row().starts_with('"')});
    bytes += reader->raw_row().size() + filled.size() * sizeof(std::string);
  }
  return sample;
}

TableStart find_table_start(
    const InputFile& file, Sample sample,
    const std::function<RowKind(const SampleRow& row, Sample below)>& classify, Notices& notices) {
  std::vector<Title> titles;
  for (const SampleRow& row : sample.first(std::min(sample.size(), limits::kMaxTitleRows + 1))) {
    RowKind kind = row.width == 0 ? RowKind::kDoubtful : RowKind::kTitle;
    if (!row.cells.empty()) kind = classify(row, sample.subspan(titles.size() + 1));
    if (kind == RowKind::kTitle || kind == RowKind::kDoubtful) {
      titles.push_back({&row, kind == RowKind::kDoubtful});
      continue;
    }
    const bool is_header = kind == RowKind::kHeader;
    TableStart start{row, is_header, row.line + (is_header ? 1 : 0)};
    pass_titles(titles, start, file, notices);
    return start;
  }
  return {};
}

}  // namespace keyleaf::dataset
