#include "dataset/rows/delimiter.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <map>
#include <tuple>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::string_view kCandidates = ",;\t|";
constexpr std::array<std::string_view, kCandidates.size()> kNames{"comma", "semicolon", "tab",
                                                                  "bar"};

// How a delimiter would split one row.
struct Split {
  std::size_t marks = 0;
  bool is_structural = false;  // One of them does not look like punctuation.
  bool comes_first = false;    // Of all candidates.
};

// How it would split the first rows.
struct Votes {
  std::size_t rows = 0;       // That have it.
  std::size_t even_rows = 0;  // That have the usual number of it.
  std::size_t usual_marks = 0;
  std::size_t structural_rows = 0;
  std::size_t rows_led = 0;
};

bool looks_like_punctuation(std::string_view text, std::size_t at) {
  if (at == 0 || at + 1 == text.size() || (text[at] != ',' && text[at] != ';')) return false;
  return text[at + 1] == ' ' ||
         (text[at] == ',' && is_digit(text[at - 1]) && is_digit(text[at + 1]));
}

// Takes the first row off the text. A quote may open after any candidate.
Split take_split(std::string_view& text, const Dialect& dialect) {
  Split split;
  bool is_first = true;
  bool quote_may_open = true;
  std::size_t at = 0;
  for (; at < text.size() && text[at] != '\n' && text[at] != '\r'; ++at) {
    const char byte = text[at];
    if (byte == dialect.comment && (at == 0 || text[at - 1] == ' ')) {
      at = std::min(text.find_first_of("\r\n", at), text.size()) - 1;
    } else if (byte == dialect.escape) {
      ++at;
    } else if (byte == dialect.quote && quote_may_open) {
      at = std::min(closing_quote(text, at, dialect.escape), text.size());
    } else if (byte == dialect.delimiter) {
      ++split.marks;
      split.is_structural = split.is_structural || !looks_like_punctuation(text, at);
      split.comes_first = split.comes_first || is_first;
    }
    const bool separates = byte == dialect.delimiter || kCandidates.contains(byte);
    is_first = is_first && !separates;
    quote_may_open = separates || (quote_may_open && byte == ' ');
  }
  text.remove_prefix(std::min(text.find_first_not_of("\r\n", at), text.size()));
  return split;
}

Votes count_votes(std::string_view text, const Dialect& dialect) {
  Votes votes;
  std::map<std::size_t, std::size_t> rows_with_marks;
  for (std::size_t row = 0; row < limits::kSampleRows && !text.empty(); ++row) {
    const Split split = take_split(text, dialect);
    if (split.marks == 0) continue;
    ++votes.rows;
    if (split.is_structural) ++votes.structural_rows;
    if (split.comes_first) ++votes.rows_led;
    if (const std::size_t rows = ++rows_with_marks[split.marks]; rows >= votes.even_rows) {
      votes.even_rows = rows;
      votes.usual_marks = split.marks;
    }
  }
  return votes;
}

}  // namespace

std::optional<char> declared_delimiter(std::string_view text) {
  std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  if (line.starts_with('"')) line.remove_prefix(1);
  if (line.size() < 5 || ascii_lowercase(line.substr(0, 4)) != "sep=") return std::nullopt;
  // Saving the file again can add quotes and empty cells to the line.
  if (line.find_first_not_of("\",;\t| ", 5) != std::string_view::npos) return std::nullopt;
  return parse_delimiter(line.substr(4, 1));
}

DelimiterGuess guess_delimiter(std::string_view text, const Dialect& dialect) {
  std::map<char, Votes> tally;
  std::size_t most_rows = 0;
  for (Dialect trial = dialect; const char candidate : kCandidates) {
    trial.delimiter = candidate;
    tally[candidate] = count_votes(text, trial);
    most_rows = std::max(most_rows, tally[candidate].rows);
  }
  if (most_rows == 0) return {};
  // A few titles or notes may lack the real one.
  const auto contends = [&](char candidate) { return 10 * tally[candidate].rows >= 9 * most_rows; };
  const auto merit = [&](char candidate) {
    const Votes& votes = tally[candidate];
    return std::tuple(contends(candidate), votes.even_rows, votes.rows, votes.structural_rows,
                      candidate == '\t', votes.rows_led);
  };
  return {.delimiter = std::ranges::max(kCandidates, {}, merit),
          .contested = std::ranges::count_if(kCandidates, contends) > 1};
}

std::size_t usual_cell_count(std::string_view text, const Dialect& dialect) {
  return count_votes(text, dialect).usual_marks + 1;
}

std::string delimiter_name(char delimiter) {
  const std::size_t which = kCandidates.find(delimiter);
  return which == std::string_view::npos ? cited({&delimiter, 1}) : std::string(kNames[which]);
}

std::optional<char> parse_delimiter(std::string_view text) {
  for (std::size_t which = 0; which < kNames.size(); ++which) {
    if (text == kNames[which]) return kCandidates[which];
  }
  if (text == "\t" || text == "\\t") return '\t';
  if (text.size() != 1 || std::string_view("\"+-").contains(text[0])) return std::nullopt;
  if (text != " " && std::ispunct(static_cast<unsigned char>(text[0])) == 0) return std::nullopt;
  return text[0];
}

}  // namespace keyleaf::dataset
