#include "dataset/table_start.h"

#include <fmt/core.h>

#include <optional>

#include "dataset/spreadsheet_number.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

struct Title {
  std::uint64_t line;
  std::string citation;
  bool doubtful;
};

// Moves the start of the data past the titles, or to the first that may be data after all.
void pass_titles(const std::vector<Title>& titles, TableStart& start, const InputFile& file,
                 Notices& notices) {
  for (const Title& title : titles) {
    if (title.doubtful && !start.is_header) {
      start.first_data_line = title.line;
      return;
    }
    notices.add(
        fmt::format("{}:{}: skipping the title {}", file.name(), title.line, title.citation));
  }
}

}  // namespace

bool starts_like_a_number(std::string_view cell) {
  cell = bare_cell(cell);
  const std::size_t at = cell.find_first_not_of("+-?,;|\t ");
  return at != std::string_view::npos && is_digit(cell[at]);
}

Result<TableStart> find_table_start(const InputFile& file, const TableOptions& options,
                                    const std::function<RowKind(Cells)>& classify,
                                    Notices& notices) {
  auto reader = TableReader::open(file, options, notices);
  if (!reader) return std::unexpected(reader.error());
  std::vector<Title> titles;
  while (titles.size() <= limits::kMaxTitleRows) {
    const auto more = reader->next();
    if (!more) return std::unexpected(more.error());
    if (!*more) break;
    const auto split = reader->cells();
    const Cells cells = without_trailing_blanks(split.value_or(Cells()));
    const RowKind kind = split ? classify(cells) : RowKind::kDoubtful;
    if (kind == RowKind::kTitle || kind == RowKind::kDoubtful) {
      titles.push_back({reader->line(), cited(reader->raw_row()), kind == RowKind::kDoubtful});
      continue;
    }
    const bool is_header = kind == RowKind::kHeader;
    TableStart start{.cells = {cells.begin(), cells.end()},
                     .line = reader->line(),
                     .width = split->size(),
                     .is_header = is_header,
                     .first_data_line = reader->line() + (is_header ? 1 : 0)};
    pass_titles(titles, start, file, notices);
    return start;
  }
  return TableStart{};
}

}  // namespace keyleaf::dataset
