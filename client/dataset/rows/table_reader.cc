#include "dataset/rows/table_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "dataset/rows/delimiter.h"
#include "dataset/rows/leading_comments.h"
#include "dataset/rows/spreadsheet_number.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

std::string_view without_leading_spaces(std::string_view text, char delimiter) {
  while (delimiter != ' ' && text.starts_with(' ')) text.remove_prefix(1);
  return text;
}

// Appends what an escape and the byte after it stand for. An escape that has no use is kept.
void append_unescaped(std::string& text, char byte, const Dialect& dialect) {
  constexpr std::string_view kLetters = "nrt";
  if (const std::size_t letter = kLetters.find(byte); letter != std::string_view::npos) {
    text += "\n\r\t"[letter];
    return;
  }
  const bool has_meaning = byte == dialect.delimiter || byte == dialect.escape ||
                           byte == dialect.comment || std::string_view("\"'\r\n").contains(byte);
  if (!has_meaning) text += *dialect.escape;
  text += byte;
}

}  // namespace

Cells without_trailing_blanks(Cells cells) {
  while (!cells.empty() && trimmed(cells.back()).empty()) cells = cells.first(cells.size() - 1);
  return cells;
}

Result<TableReader> TableReader::open(const InputFile& file, const TableOptions& options,
                                      Notices& notices) {
  auto text = open_text(file, options.encoding, notices);
  if (!text) return bad_input(fmt::format("{}: {}", file.name(), text.error().message));
  TableReader reader(file, std::move(*text), options, notices);
  if (Result<> settled = reader.settle_dialect(options); !settled) {
    return std::unexpected(settled.error());
  }
  return reader;
}

TableReader::TableReader(const InputFile& file, Text text, const TableOptions& options,
                         Notices& notices)
    : RowReader(file, RowScanner(std::move(text.source), limits::kMaxRowBytes),
                options.skip_bad_rows, notices),
      decoder_(std::move(text.decoder)),
      decimal_mark_(options.decimal_mark),
      detect_comments_(options.detect_comments && !options.comment) {}

Result<> TableReader::settle_dialect(const TableOptions& options) {
  const auto head = scanner().start();
  if (!head) return error_here(head.error().message);
  const std::optional<char> declared = declared_delimiter(*head);
  has_declaration_ = declared.has_value();
  if (declared) skip_to(2);
  Dialect dialect{.quote = options.quote, .escape = options.escape, .comment = options.comment};
  const std::optional<char> known = options.delimiter ? options.delimiter : declared;
  dialect.delimiter = known ? *known : choose_delimiter(*head, dialect);
  if (dialect.delimiter == dialect.quote || dialect.delimiter == dialect.escape ||
      dialect.delimiter == dialect.comment) {
    return error_here(
        "the delimiter cannot also quote, escape or start a comment (see --delimiter)");
  }
  scanner().set_dialect(dialect);

  detect_comments_ = detect_comments_ && dialect.delimiter != '#';
  const std::string_view comments = detect_comments_ ? leading_comments(*head, dialect) : "";
  has_leading_comments_ = !comments.empty();
  if (has_leading_comments_) {
    notice_here("skipping the comments at the top, which start with # (--comment none keeps them)");
    scanner().skip_start(comments.size());
  }
  return {};
}

char TableReader::choose_delimiter(std::string_view head, const Dialect& dialect) {
  const DelimiterGuess guess =
      guess_delimiter(detect_comments_ ? below_hash_lines(head) : head, dialect);
  if (guess.contested || guess.delimiter != ',') {
    notice_of_file(fmt::format("splitting cells at each {} (--delimiter overrides)",
                               delimiter_name(guess.delimiter)));
  }
  return guess.delimiter;
}

bool TableReader::repeats_declaration() const {
  return has_declaration_ && declared_delimiter(raw_row());
}

void TableReader::trust_everything() {
  trust_quotes();
  detect_comments_ = false;
  scanner().keep_byte_order_marks();
}

Result<Cells> TableReader::cells() {
  const RowDecoder::Mode before = decoder_.mode();
  const auto row = decoder_.decode(raw_row());
  if (!row && first_legacy_line_ > 0) {
    return error_here(fmt::format("{}; line {} is the first that is not UTF-8", row.error().message,
                                  first_legacy_line_));
  }
  if (!row) return error_here(row.error().message);
  if (decoder_.mode() != before && decoder_.mode() == RowDecoder::Mode::kWindows1252) {
    first_legacy_line_ = line();
    notice_of_file("not UTF-8, so reading it as Windows-1252 (--encoding overrides)");
  }
  if (Result<> done = split(*row); !done) return std::unexpected(done.error());
  if (scanner().last_line() > line() && !trusts_quotes_) warn_of_swallowed_rows();
  return Cells(cells_);
}

// A cell may well hold line ends. But if the row's first and last lines would each do as a row, its
// quotes are more likely text that happens to pair up.
void TableReader::warn_of_swallowed_rows() {
  const std::string_view row = raw_row();
  const auto is_full = [this](std::string_view text) {
    return std::ranges::count(text, dialect().delimiter) + 1 >= std::ssize(cells_);
  };
  if (!dialect().quote || cells_.size() == 1 ||
      !is_full(row.substr(0, row.find_first_of("\r\n"))) ||
      !is_full(row.substr(row.find_last_of("\r\n")))) {
    return;
  }
  warn_here(
      fmt::format("quotes make one row of lines {} to {}, which look like rows of their own (if "
                  "quotes are plain text, say --quote none)",
                  line(), scanner().last_line()));
}

Result<> TableReader::split(std::string_view row) {
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(row.size());  // Cells point into it, so it must not move as it grows.
  while (cells_.size() < limits::kMaxColumns) {
    const std::string_view cell = without_leading_spaces(row, dialect().delimiter);
    const auto rest =
        !cell.empty() && cell[0] == dialect().quote ? take_quoted_cell(cell) : take_plain_cell(row);
    if (!rest) return std::unexpected(rest.error());
    if (cells_.back().size() > limits::kMaxCellBytes) {
      return error_here(fmt::format("column {}: the cell is longer than {} KiB", cells_.size(),
                                    limits::kMaxCellBytes / limits::kKiB));
    }
    if (rest->empty()) return {};
    row = rest->substr(1);
  }
  return error_here(fmt::format("the row has more than {} columns", limits::kMaxColumns));
}

std::string_view TableReader::take_plain_cell(std::string_view row) {
  if (dialect().escape) return take_escaped_cell(row);
  const auto* const end = std::ranges::find(row, dialect().delimiter);
  cells_.emplace_back(row.begin(), end);
  return {end, row.end()};
}

std::string_view TableReader::take_escaped_cell(std::string_view row) {
  const std::size_t start = unquoted_.size();
  std::size_t at = 0;
  for (; at < row.size() && row[at] != dialect().delimiter; ++at) {
    if (row[at] == dialect().escape && at + 1 < row.size()) {
      append_unescaped(unquoted_, row[++at], dialect());
    } else {
      unquoted_ += row[at];
    }
  }
  cells_.push_back(std::string_view(unquoted_).substr(start));
  return row.substr(at);
}

Result<std::string_view> TableReader::take_quoted_cell(std::string_view row) {
  const char delimiter = dialect().delimiter;
  const std::size_t close = closing_quote(row, 0, dialect().escape);
  if (close == std::string_view::npos) return error_here("a quote is not closed (close it)");
  const std::string_view rest = without_leading_spaces(row.substr(close + 1), delimiter);
  if (!rest.empty() && rest[0] != delimiter) {
    return error_here(
        fmt::format("column {}: {} follows the closing quote (double the quotes inside a cell; {})",
                    cells_.size() + 1, cited(rest.substr(0, rest.find(delimiter))),
                    !dialect().escape && row.substr(0, close + 1).contains("\\\"")
                        ? kEscapeAdvice
                        : "if quotes are plain text, say --quote none"));
  }
  const std::size_t start = unquoted_.size();
  for (std::size_t at = 1; at < close; ++at) {
    if (row[at] == dialect().escape) {
      append_unescaped(unquoted_, row[++at], dialect());
    } else {
      unquoted_ += row[at];
      if (row[at] == row[0]) ++at;
    }
  }
  cells_.push_back(std::string_view(unquoted_).substr(start));
  return rest;
}

Result<std::int64_t> TableReader::integer_in(std::string_view cell) {
  const auto plain = parse_exactly<std::int64_t>(cell);
  if (plain && (cell[0] != '0' || cell.size() == 1)) return *plain;
  auto number = parse_spreadsheet_integer(cell, decimal_mark_);
  if (number && !told_of_numbers_ && trimmed(cell) != std::to_string(*number)) {
    told_of_numbers_ = true;
    notice_here(fmt::format("reading {} as {}, and others like it", cited(cell), *number));
  }
  return number;
}

Result<std::int32_t> TableReader::field_in(std::string_view cell) {
  const auto number = integer_in(cell);
  if (!number) return std::unexpected(number.error());
  if (!std::in_range<std::int32_t>(*number)) {
    return bad_input(cited(cell) + " does not fit in a field (-2147483648 to 2147483647)");
  }
  return static_cast<std::int32_t>(*number);
}

}  // namespace keyleaf::dataset
