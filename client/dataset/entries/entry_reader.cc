#include "dataset/entries/entry_reader.h"

#include <absl/strings/escaping.h>
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "dataset/entries/dump_format.h"
#include "dataset/rows/leading_comments.h"
#include "dataset/rows/spreadsheet_number.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::string_view kJoint = " - ";

constexpr std::string_view kCommentAdvice =
    "if lines that start with # are comments, say --comment '#'";

// Plain decimal has no sign but a minus, and no zeros in front.
bool is_plain_decimal(std::string_view text) {
  if (text.starts_with('-')) text.remove_prefix(1);
  return (text.size() == 1 || !text.starts_with('0')) && std::ranges::all_of(text, is_digit);
}

}  // namespace

Result<std::unique_ptr<EntrySource>> EntryReader::open(const InputFile& file,
                                                       const EntryOptions& options,
                                                       Notices& notices) {
  auto layout = find_entry_layout(file, options, notices);
  if (!layout) return std::unexpected(layout.error());
  auto reader = std::make_unique<EntryReader>(file, options, std::move(*layout), notices);
  Result<> ready = options.values == ValueForm::kJson ? reader->learn_columns() : Result<>();
  if (ready) ready = reader->restart(1);
  if (!ready) return std::unexpected(ready.error());
  return reader;
}

EntryReader::EntryReader(const InputFile& file, EntryOptions options, EntryLayout layout,
                         Notices& notices)
    : file_(file), options_(std::move(options)), layout_(std::move(layout)), notices_(notices) {}

Result<> EntryReader::restart(std::uint64_t line) {
  Result<> opened = open_table(options_.table, notices_);
  if (opened) table_->skip_to(line);
  return opened;
}

Result<> EntryReader::open_table(const TableOptions& options, Notices& notices) {
  auto table = TableReader::open(file_, options, notices);
  if (!table) return std::unexpected(table.error());
  table_.emplace(std::move(*table));
  table_->skip_to(layout_.first_data_line);
  if (is_dump()) table_->trust_everything();
  told_of_blanks_ = told_of_hashes_ = false;
  return {};
}

// All good rows count, also those that --from-line passes over, so a resumed load writes the same.
// What is wrong with the file is left for the next pass to tell.
Result<> EntryReader::learn_columns() {
  if (!std::ranges::all_of(layout_.header, is_utf8)) {
    return bad_input(
        file_.name() +
        ": the header is not UTF-8, as JSON must be (name the encoding with --encoding)");
  }
  documents_.emplace(layout_, options_.value_columns.empty());
  Notices unheard([](std::string_view /*notice*/) {});
  TableOptions lenient = options_.table;
  lenient.skip_bad_rows = true;
  if (Result<> opened = open_table(lenient, unheard); !opened) return opened;
  is_learning_ = true;
  while (next().value_or(false)) documents_->learn(texts_);
  is_learning_ = false;
  table_.reset();
  for (const std::string& notice : documents_->finish_learning()) {
    notices_.add(file_.name() + ": " + notice);
  }
  return {};
}

client::KeyView EntryReader::key() const {
  if (options_.byte_keys) return byte_key_;
  return integer_key_;
}

std::string_view EntryReader::value() {
  if (std::exchange(document_is_due_, false)) documents_->write(texts_, value_);
  return value_;
}

Result<bool> EntryReader::parse_row() {
  const auto split = table_->cells();
  if (!split) return std::unexpected(split.error());
  Cells cells = *split;
  const Cells filled = without_trailing_blanks(cells);
  // In a dump, blank cells are a blank key with a blank value.
  if (filled.empty() && !(is_dump() && options_.byte_keys)) return false;
  if (table_->repeats_declaration() || skips_as_header(filled)) return false;
  const bool in_base64 =
      is_dump() && !options_.fields && filled.size() == 3 && filled[2] == kBase64Mark;
  if (in_base64) cells = cells.first(2);

  Result<> done = check_comment(cells);
  if (done) done = check_width(cells);
  if (done) done = parse_key(cell_at(cells, layout_.key_column));
  if (done) done = parse_value(cells);
  if (done && in_base64) done = decode_base64();
  if (!done) return std::unexpected(done.error());
  if (Result<> fits = check_entry_size({key(), value_}); !fits)
    return table_->error_here(fits.error().message);
  return true;
}

// The header comes again where files were joined.
bool EntryReader::skips_as_header(Cells filled) {
  const std::vector<std::string>& header = layout_.header;
  if (filled.empty() || filled.size() != header.size()) return false;
  const bool marked = filled[0].starts_with(kByteOrderMark);
  if (filled[0].substr(marked ? kByteOrderMark.size() : 0) != header[0] ||
      !std::ranges::equal(filled.subspan(1), std::span(header).subspan(1))) {
    return false;
  }
  // A list of words may well hold its own heading, and a dump the key "key".
  const bool may_be_data = options_.byte_keys && !marked && (is_dump() || header.size() == 1);
  table_->warn_here(may_be_data ? "storing this row as data, though it repeats the header"
                                : "skipping a repeat of the header");
  return !may_be_data;
}

// Below the top, only --comment makes a comment. A line that could be data is stored.
Result<> EntryReader::check_comment(Cells cells) {
  if (!table_->may_be_comment()) return {};
  const bool is_prose = reads_as_comment(table_->raw_row());
  const bool fits = cells.size() >= layout_.least_cells &&
                    without_trailing_blanks(cells).size() <= layout_.most_cells;
  const bool has_key = options_.byte_keys || layout_.key_column > 0;
  if (!fits || !has_key || (is_prose && table_->has_leading_comments())) {
    return table_->error_here(
        fmt::format("{} is not a row of the table ({})", cited(table_->raw_row()), kCommentAdvice));
  }
  if (!std::exchange(told_of_hashes_, true)) {
    table_->notice_here(fmt::format("storing {} as data, and others like it ({})",
                                    cited(table_->raw_row()), kCommentAdvice));
  }
  return {};
}

Result<> EntryReader::check_width(Cells cells) const {
  if (cells.size() < layout_.least_cells && !options_.pad_rows) {
    std::string advice = "add the missing cells, or say --pad-rows";
    if (cells.size() == 1) advice += "; if it is a note, say --skip-bad-rows";
    if (cells.size() == 1 && table_->line() < layout_.first_full_line) {
      advice = fmt::format("if it is a title, start with --from-line {}", layout_.first_full_line);
    }
    return error_in(cells.size(),
                    fmt::format("the row ends here, but the table has {} columns ({})",
                                layout_.least_cells, advice));
  }
  // A record has no place for what a column without a heading holds.
  const std::size_t most = options_.fields ? layout_.least_cells : layout_.most_cells;
  const std::size_t filled = without_trailing_blanks(cells).size();
  if (filled <= most) return {};
  std::string advice = "quote a cell that holds the delimiter";
  const auto ends_in_backslash = [](std::string_view cell) { return cell.ends_with('\\'); };
  if (!table_->dialect().escape && std::ranges::any_of(cells, ends_in_backslash)) {
    advice += fmt::format("; {}", kEscapeAdvice);
  } else if (layout_.header.empty()) {
    advice += "; if the other rows stop short, say --pad-rows";
  }
  return error_in(
      most, fmt::format("the row has {} cells, but the table has {} ({})", filled, most, advice));
}

// Blanks around a cell may be padding or may be meant. Only in a dump is that known.
std::string_view EntryReader::text_of(std::string_view cell) {
  if (options_.trim) return trimmed(cell);
  const bool padded = cell.starts_with(' ') || cell.ends_with(' ');
  if (padded && !is_dump() && !std::exchange(told_of_blanks_, true)) {
    table_->notice_here(fmt::format(
        "keeping the spaces around {}, and others like it (--trim drops them)", cited(cell)));
  }
  return cell;
}

Result<> EntryReader::parse_key(std::string_view cell) {
  if (options_.byte_keys) cell = text_of(cell);
  if (cell.empty() && !(options_.byte_keys && is_dump())) {
    return error_in(layout_.key_column,
                    fmt::format("the key is missing ({})", layout_.key_advice.for_missing_keys));
  }
  if (options_.byte_keys) {
    if (!is_dump() && labels_a_total(cell)) {
      table_->warn_here(
          fmt::format("storing {} as data, though it looks like a total (if it is one, delete it)",
                      cited(cell)));
    }
    byte_key_ = cell;
    return {};
  }
  const auto number = table_->integer_in(cell);
  if (!number)
    return error_in(layout_.key_column, with_key_advice("key " + number.error().message, cell));
  integer_key_ = *number;
  const bool is_plain =
      options_.fields || is_plain_decimal(cell) || is_plain_decimal(bare_cell(cell));
  key_spelling_ = is_plain ? "" : bare_cell(cell);
  return {};
}

std::string EntryReader::with_key_advice(const std::string& cause, std::string_view cell) const {
  if (labels_a_total(cell)) return cause + " (--skip-bad-rows leaves a total out)";
  if (options_.fields) return cause;
  // The cause may have a way out of its own, for a key that is meant as a number.
  if (cause.ends_with(')')) return fmt::format("{}; or {}", cause, advice_on_text_keys());
  return fmt::format("{} ({})", cause, advice_on_text_keys());
}

Result<> EntryReader::parse_value(Cells cells) {
  if (options_.fields) return parse_fields(cells);
  if (documents_) return parse_document(cells);
  join_value(cells);
  return {};
}

Result<> EntryReader::parse_document(Cells cells) {
  texts_.clear();
  for (const std::string_view cell : cells) {
    if (options_.table.encoding && !is_utf8(cell)) {
      return error_in(texts_.size(),
                      "the cell is not UTF-8, as JSON must be (name the encoding with --encoding)");
    }
    texts_.push_back(text_of(cell));
  }
  value_.clear();
  document_is_due_ = !is_learning_;
  if (documents_->may_exceed_a_value(table_->raw_row().size())) value();
  return {};
}

Result<> EntryReader::parse_fields(Cells cells) {
  value_.clear();
  for (std::size_t field = 0; field <= layout_.value_columns.size(); ++field) {
    const std::size_t column = field == 0 ? layout_.key_column : layout_.value_columns[field - 1];
    const auto number = table_->field_in(cell_at(cells, column));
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
  if (options_.byte_keys && !decode(byte_key_)) return error_in(0, kCause);
  if (!decode(value_)) return error_in(1, kCause);
  return {};
}

std::unexpected<client::Error> EntryReader::error_in(std::size_t column,
                                                     std::string_view cause) const {
  std::string text = fmt::format("column {}: {}", column + 1, cause);
  if (layout_.header.empty() && table_->line() == layout_.first_data_line) {
    text += table_->line() < layout_.first_full_line
                ? fmt::format("; if line {} is a header, say --header", layout_.first_full_line)
                : "; if this row is a header, say --header";
  }
  return table_->error_here(text);
}

}  // namespace keyleaf::dataset
