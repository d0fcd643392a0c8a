#include "dataset/delimiter.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <cctype>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::string_view kCandidates = ",;\t|";
constexpr std::array<std::string_view, kCandidates.size()> kNames{"comma", "semicolon", "tab",
                                                                  "bar"};
// Enough for the data to outvote any titles.
constexpr std::size_t kSampleRows = 8 * limits::kMaxTitleRows;

struct Votes {
  std::size_t rows = 0;
  std::size_t rows_led = 0;

  friend auto operator<=>(const Votes&, const Votes&) = default;
};
using Tally = std::array<Votes, kCandidates.size()>;

// Counts the first row's candidates, and returns the text after that row.
std::string_view tally_row(std::string_view text, Tally& tally) {
  std::bitset<kCandidates.size()> seen;
  bool quote_may_open = true;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char byte = text[at];
    if (byte == '\n' || byte == '\r') return text.substr(at + 1);
    if (byte == '"' && quote_may_open) {
      at = text.find('"', at + 1);
      if (at == std::string_view::npos) break;
    } else if (const auto which = kCandidates.find(byte); which != std::string_view::npos) {
      if (seen.none()) ++tally[which].rows_led;
      if (!seen[which]) ++tally[which].rows;
      seen.set(which);
      quote_may_open = true;
    } else if (byte != ' ') {
      quote_may_open = false;
    }
  }
  return {};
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

DelimiterGuess guess_delimiter(std::string_view text) {
  Tally tally;
  for (std::size_t row = 0; row < kSampleRows && !text.empty(); ++row) {
    text = tally_row(text, tally);
  }
  const auto* winner = std::ranges::max_element(tally);
  return {
      .delimiter = kCandidates[static_cast<std::size_t>(winner - tally.data())],
      .contested = winner->rows > 0 && std::ranges::count(tally, winner->rows, &Votes::rows) > 1};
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
