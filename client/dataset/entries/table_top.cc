#include "dataset/entries/table_top.h"

#include <algorithm>
#include <map>

#include "dataset/entries/dump_format.h"
#include "dataset/entries/header_evidence.h"
#include "dataset/rows/leading_comments.h"
#include "dataset/rows/spreadsheet_number.h"
#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

bool is_name(std::string_view column) { return !parse_exactly<std::size_t>(trimmed(column)); }

bool is_number(std::string_view cell) { return parse_spreadsheet_integer(cell, '.').has_value(); }

// "isbn13" and "#" are headings, but "x205" and "2o5" are more likely slips in an integer.
bool could_head_integers(std::string_view cell) {
  cell = bare_cell(cell);
  const auto digits = static_cast<std::size_t>(std::ranges::count_if(cell, is_digit));
  return !starts_like_a_number(cell) && 2 * digits < cell.size();
}

// As pandas and R write it, above their row labels.
bool is_unnamed_header(const SampleRow& row, Sample below) {
  const Evidence evidence = weigh_header(row, below);
  return evidence == Evidence::kHeader || (evidence == Evidence::kNone && numbers_its_rows(below));
}

// For a row that is no header itself: whether it is a title that happens to hold the delimiter.
bool stands_above_header(const SampleRow& row, Sample below) {
  return below.size() > 1 && has_usual_headings(below[0]) &&
         weigh_header(below[0], below.subspan(1)) == Evidence::kHeader &&
         weigh_header(row, below.subspan(1)) != Evidence::kData;
}

}  // namespace

std::string folded_heading(std::string_view heading) {
  std::string name = ascii_lowercase(trimmed(heading));
  std::ranges::replace(name, ' ', '_');
  return name;
}

bool surely_heads_keys(std::string_view cell) {
  const std::string name = folded_heading(cell);
  return name == "key" || name == "id" || name.ends_with("_id");
}

std::size_t usual_width(Sample sample) {
  std::map<std::size_t, std::size_t, std::greater<>> rows_of_width{{1, 0}};
  for (const SampleRow& row : sample) {
    if (row.cells.size() > 1) ++rows_of_width[row.cells.size()];
  }
  return std::ranges::max_element(rows_of_width, {}, [](auto& pair) { return pair.second; })->first;
}

void restore_unnamed_heading(std::vector<SampleRow>& sample) {
  if (sample.size() < 3 || sample[0].cells.size() < 2 || !sample[0].starts_with_quote ||
      surely_heads_keys(sample[0].cells[0]))
    return;
  SampleRow header = sample[0];
  header.cells.emplace(header.cells.begin());
  ++header.width;
  const Sample below = Sample(sample).subspan(1);
  const auto fits = [&](const SampleRow& row) { return row.cells.size() == header.width; };
  if (std::ranges::all_of(below, fits) &&
      std::ranges::none_of(header.cells, starts_like_a_number) &&
      weigh_header(header, below) == Evidence::kHeader &&
      weigh_header(below[0], below.subspan(1)) == Evidence::kData) {
    sample[0] = std::move(header);
  }
}

TopClassifier::TopClassifier(const EntryOptions& options, std::size_t width)
    : options_(options), width_(width) {
  const std::string key = options.key_column.value_or("1");
  key_column_ = std::max<std::size_t>(parse_exactly<std::size_t>(trimmed(key)).value_or(1), 1) - 1;
  if (is_name(key)) names_.push_back(folded_heading(key));
  for (const std::string& column : options.value_columns) {
    if (is_name(column)) names_.push_back(folded_heading(column));
  }
}

RowKind TopClassifier::operator()(const SampleRow& row, Sample below) const {
  if (row.may_be_comment) return classify_hash_line(row, below);
  if (options_.has_header.value_or(true) && is_known_header(row)) return RowKind::kHeader;
  if (is_narrow(row)) {
    if (lacks_its_last_headings(row, below)) return RowKind::kHeader;
    const bool may_be_data = options_.byte_keys || !could_head_integers(key_of(row));
    return may_be_data ? RowKind::kDoubtful : RowKind::kTitle;
  }
  if (options_.has_header) return *options_.has_header ? RowKind::kHeader : RowKind::kData;
  const bool may_be_title =
      !has_usual_headings(row) && (options_.byte_keys || could_head_integers(key_of(row)));
  if (may_be_title && stands_above_header(row, below)) return RowKind::kTitle;
  return !names_.empty() || passes_as_header(row, below) ? RowKind::kHeader : RowKind::kData;
}

// It may be a comment, a header such as "#,name", or data such as "#ff0000,red".
RowKind TopClassifier::classify_hash_line(const SampleRow& row, Sample below) const {
  const bool is_prose = row.cells[0].size() > 1 && reads_as_comment(row.cells[0]);
  const bool may_be_data = options_.byte_keys && !is_prose;
  if (options_.has_header == false) return may_be_data ? RowKind::kData : RowKind::kTitle;
  if (is_narrow(row)) return may_be_data ? RowKind::kDoubtful : RowKind::kTitle;
  if (!is_prose && (is_known_header(row) || options_.has_header)) return RowKind::kHeader;
  if (below.empty()) return may_be_data ? RowKind::kData : RowKind::kTitle;

  const Evidence evidence = weigh_header(row, below);
  const bool is_like_the_rest =
      evidence == Evidence::kData ||
      (evidence == Evidence::kNone && std::ranges::any_of(below, &SampleRow::may_be_comment));
  if (header_is_first(below, is_prose) && (is_prose || !is_known_header(row)))
    return RowKind::kTitle;
  if (may_be_data && is_like_the_rest && row.cells[0] != "#") return RowKind::kData;
  if (is_known_header(row)) return RowKind::kHeader;
  const bool header_is_due =
      options_.has_header && weigh_header(below[0], below.subspan(1)) != Evidence::kData;
  return header_is_due || below[0].may_be_comment ? RowKind::kTitle : RowKind::kHeader;
}

bool TopClassifier::header_is_first(Sample rows, bool doubt_will_do) const {
  if (is_known_header(rows[0])) return true;
  if (is_narrow(rows[0])) return false;
  return doubt_will_do ? passes_as_header(rows[0], rows.subspan(1))
                       : looks_like_header(rows[0], rows.subspan(1));
}

std::string_view TopClassifier::key_of(const SampleRow& row) const {
  return key_column_ < row.cells.size() ? std::string_view(row.cells[key_column_]) : "";
}

bool TopClassifier::is_narrow(const SampleRow& row) const {
  return row.cells.size() < (options_.pad_rows ? std::min<std::size_t>(width_, 2) : width_);
}

// Unlike a title that a spreadsheet has padded, it has data right below it.
bool TopClassifier::lacks_its_last_headings(const SampleRow& row, Sample below) const {
  return options_.has_header.value_or(true) && row.cells.size() > 1 && row.width >= width_ &&
         !below.empty() && passes_as_header(row, below) && !is_narrow(below[0]) &&
         !header_is_first(below, false);
}

bool TopClassifier::is_known_header(const SampleRow& row) const {
  const std::vector<std::string_view> cells(row.cells.begin(), row.cells.end());
  if (is_key_value_header(cells) || (!options_.byte_keys && is_record_header(cells))) return true;
  return std::ranges::any_of(cells, [this](std::string_view cell) {
    return std::ranges::count(names_, folded_heading(cell)) > 0;
  });
}

bool TopClassifier::looks_like_header(const SampleRow& row, Sample below) const {
  const std::string_view key = key_of(row);
  if (surely_heads_keys(key)) return true;
  if (key_column_ == 0 && trimmed(key).empty() && is_unnamed_header(row, below)) return true;
  // Above keys that are not integers either, a text key shows nothing.
  const bool keys_are_text =
      !below.empty() && std::ranges::none_of(below, [this](const SampleRow& other) {
        return is_number(key_of(other));
      });
  if (!options_.byte_keys && (!keys_are_text || weigh_header(row, below) != Evidence::kData)) {
    return could_head_integers(key) &&
           (std::ranges::none_of(row.cells, is_number) || has_counting_headings(row));
  }
  return weigh_header(row, below) == Evidence::kHeader;
}

// Whoever asks for JSON expects names, so for them a doubt is enough.
bool TopClassifier::passes_as_header(const SampleRow& row, Sample below) const {
  return looks_like_header(row, below) ||
         (options_.byte_keys && options_.values == ValueForm::kJson &&
          weigh_header(row, below) == Evidence::kNone);
}

}  // namespace keyleaf::dataset
