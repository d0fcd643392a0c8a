#include "dataset/table_reader.h"

#include <fmt/core.h>

#include <utility>

#include "dataset/delimiter.h"
#include "dataset/spreadsheet_number.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

std::string_view without_leading_spaces(std::string_view text, char delimiter) {
  while (delimiter != ' ' && text.starts_with(' ')) text.remove_prefix(1);
  return text;
}

bool is_empty_row(std::string_view row, char delimiter) {
  return std::ranges::all_of(
      row, [delimiter](char byte) { return byte == delimiter || byte == ' ' || byte == '\t'; });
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
  if (Result<> settled = reader.settle_delimiter(options.delimiter); !settled) {
    return std::unexpected(settled.error());
  }
  return reader;
}

TableReader::TableReader(const InputFile& file, Text text, const TableOptions& options,
                         Notices& notices)
    : file_(&file),
      notices_(&notices),
      scanner_(std::move(text.source)),
      decoder_(std::move(text.decoder)),
      skip_bad_rows_(options.skip_bad_rows),
      decimal_mark_(options.decimal_mark) {}

Result<> TableReader::settle_delimiter(std::optional<char> given) {
  const auto head = scanner_.start();
  if (!head) return error_here(head.error().message);
  const std::optional<char> declared = declared_delimiter(*head);
  if (declared) skip_to(2);
  if (given || declared) {
    delimiter_ = given ? *given : *declared;
    return {};
  }
  const DelimiterGuess guess = guess_delimiter(*head);
  delimiter_ = guess.delimiter;
  if (guess.contested || guess.delimiter != ',') {
    notices_->add(fmt::format("{}: splitting cells at each {} (--delimiter overrides)",
                              file_->name(), delimiter_name(delimiter_)));
  }
  return {};
}

Result<bool> TableReader::next() {
  while (true) {
    const auto more = scanner_.next(delimiter_);
    if (!more) return error_here(more.error().message);
    if (!*more) return false;
    if (line() < first_line_) continue;
    if (!is_empty_row(raw_row(), delimiter_)) return true;
    notices_->add(file_->name() + ": skipping empty rows");
  }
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
    notices_->add(file_->name() +
                  ": not UTF-8, so reading it as Windows-1252 (--encoding overrides)");
  }
  if (Result<> done = split(*row); !done) return std::unexpected(done.error());
  return Cells(cells_);
}

Result<> TableReader::split(std::string_view row) {
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(row.size());  // Cells point into it, so it must not move as it grows.
  while (cells_.size() < limits::kMaxColumns) {
    const std::string_view cell = without_leading_spaces(row, delimiter_);
    const auto rest = cell.starts_with('"') ? take_quoted_cell(cell) : take_plain_cell(row);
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
  cells_.push_back(row.substr(0, row.find(delimiter_)));
  return row.substr(cells_.back().size());
}

Result<std::string_view> TableReader::take_quoted_cell(std::string_view row) {
  const std::size_t close = closing_quote(row, 0);  // The scanner has seen to it that there is one.
  const std::string_view rest = without_leading_spaces(row.substr(close + 1), delimiter_);
  if (!rest.empty() && rest[0] != delimiter_) {
    return error_here(
        fmt::format("column {}: {} follows the closing quote (double the quotes inside a cell)",
                    cells_.size() + 1, cited(rest.substr(0, rest.find(delimiter_)))));
  }
  const std::size_t start = unquoted_.size();
  for (std::size_t at = 1; at < close; at += row[at] == '"' ? 2U : 1U) unquoted_ += row[at];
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

std::unexpected<client::Error> TableReader::error_here(std::string_view cause) const {
  return bad_input(fmt::format("{}:{}: {}", file_->name(), line(), cause));
}

void TableReader::notice_here(std::string_view notice) {
  notices_->add(error_here(notice).error().message);
}

Result<> TableReader::reject(const client::Error& error) {
  if (!skip_bad_rows_) return std::unexpected(error);
  if (++rejected_ <= limits::kMaxReportedBadRows) {
    notices_->add(error.message + "; skipping the row");
  } else if (rejected_ == limits::kMaxReportedBadRows + 1) {
    notices_->add(file_->name() + ": skipping more bad rows, without listing them");
  }
  return {};
}

}  // namespace keyleaf::dataset
