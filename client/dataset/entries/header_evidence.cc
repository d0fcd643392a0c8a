#include "dataset/entries/header_evidence.h"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

// `words` has a space on either side of each.
bool is_among(std::string_view cell, std::string_view words) {
  return !cell.contains(' ') && words.contains(' ' + ascii_lowercase(cell) + ' ');
}

bool is_missing(std::string_view cell) {
  return cell.empty() || is_among(cell, " - -- ? . na n/a #n/a nan nil none null unknown \\n ");
}

bool is_small_letter(char byte) { return byte >= 'a' && byte <= 'z'; }
bool is_letter(char byte) { return is_small_letter(byte) || (byte >= 'A' && byte <= 'Z'); }
bool has_digit(std::string_view cell) { return std::ranges::any_of(cell, is_digit); }

// A number, an amount, a date or a time, in any spelling.
bool is_figure(std::string_view cell) {
  const std::size_t first_digit = cell.find_first_of("0123456789");
  const auto is_text = [](char byte) {
    return is_letter(byte) && !std::string_view("eETZ").contains(byte);
  };
  return first_digit != std::string_view::npos &&
         std::ranges::none_of(cell.substr(0, first_digit), is_letter) &&
         std::ranges::none_of(cell, is_text);
}

bool is_truth(std::string_view cell) { return is_among(cell, " true false yes no "); }
bool is_address(std::string_view cell) { return cell.contains('@') || cell.contains("://"); }
bool is_capitals(std::string_view cell) {
  return std::ranges::any_of(cell, is_letter) && std::ranges::none_of(cell, is_small_letter);
}

struct Trait {
  bool (*holds)(std::string_view cell);
  std::size_t least_cells;  // That it takes to rule out chance.
};

// The first that a column has is the one that counts.
constexpr std::array kTraits{Trait{is_figure, 1}, Trait{is_address, 1}, Trait{is_truth, 2},
                             Trait{has_digit, 4}, Trait{is_capitals, 6}};

Evidence vote_of_column(const SampleRow& row, Sample below, std::size_t column) {
  const std::string_view top = trimmed(row.cells[column]);
  if (is_missing(top)) return Evidence::kNone;
  std::vector<std::string_view> cells;
  for (const SampleRow& other : below) {
    if (column >= other.cells.size() || other.cells == row.cells) continue;
    const std::string_view cell = trimmed(other.cells[column]);
    if (!is_missing(cell)) cells.push_back(cell);
  }
  if (std::ranges::count(cells, top) > 0) return Evidence::kData;
  for (const Trait& trait : kTraits) {
    if (cells.size() < trait.least_cells) continue;
    const auto holders = static_cast<std::size_t>(std::ranges::count_if(cells, trait.holds));
    if (20 * holders < 19 * cells.size()) continue;
    return trait.holds(top) ? Evidence::kData : Evidence::kHeader;
  }
  return is_figure(top) ? Evidence::kData : Evidence::kNone;
}

// Judged by its last word, so that "First name" and "user_id" count.
bool is_usual_heading(std::string_view cell) {
  cell = trimmed(cell);
  return is_among(
      cell.substr(cell.find_last_of(" _.#") + 1),
      " address age amount artist author capital category city code color colour comment company "
      "count"
      " country currency date definition description email gender id key label language lastname"
      " firstname location name notes number phone price quantity region role score sku state "
      "status"
      " surname symbol text time title town type url user username value version word year zip ");
}

}  // namespace

Evidence weigh_header(const SampleRow& row, Sample below) {
  if (has_counting_headings(row) && !has_digit(row.cells[0]) &&
      !std::ranges::any_of(below, has_counting_headings)) {
    return Evidence::kHeader;
  }
  std::size_t for_header = 0;
  std::size_t for_data = 0;
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    const Evidence vote = vote_of_column(row, below, column);
    if (vote == Evidence::kHeader) ++for_header;
    if (vote == Evidence::kData) ++for_data;
  }
  if (has_usual_headings(row)) ++for_header;
  if (for_header == for_data) return Evidence::kNone;
  return for_header > for_data ? Evidence::kHeader : Evidence::kData;
}

bool has_usual_headings(const SampleRow& row) {
  return 2 * std::ranges::count_if(row.cells, is_usual_heading) >= std::ssize(row.cells);
}

bool has_counting_headings(const SampleRow& row) {
  if (row.cells.size() < 3) return false;
  const int first = parse_exactly<int>(trimmed(row.cells[1])).value_or(-1);
  const bool from_zero = first == 0 && row.cells[0].empty();
  if (!from_zero && (first < 1800 || first > 2200)) return false;
  int expected = first;
  return std::ranges::all_of(std::span(row.cells).subspan(1), [&](const std::string& cell) {
    return parse_exactly<int>(trimmed(cell)) == expected++;
  });
}

bool numbers_its_rows(Sample rows) {
  const auto number_of = [](const SampleRow& row) {
    return row.cells.empty() ? -1 : parse_exactly<int>(row.cells[0]).value_or(-1);
  };
  int expected = !rows.empty() && number_of(rows[0]) == 0 ? 0 : 1;
  return !rows.empty() && std::ranges::all_of(rows, [&](const SampleRow& row) {
    return number_of(row) == expected++;
  });
}

}  // namespace keyleaf::dataset
