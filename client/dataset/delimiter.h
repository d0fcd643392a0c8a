// Finding the character that separates a table's cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace keyleaf::dataset {

// The delimiter that a `sep=;` line at the start of the text declares, as Excel writes it.
std::optional<char> declared_delimiter(std::string_view text);

struct DelimiterGuess {
  char delimiter = ',';
  bool contested = false;  // Another one is in as many rows.
};

// Of comma, semicolon, tab and bar, the one that most of the first rows have outside quotes. In a
// tie it is the one that most often comes first, since a key rarely holds punctuation.
DelimiterGuess guess_delimiter(std::string_view text);

// "semicolon" for ';'.
std::string delimiter_name(char delimiter);
// From such a name, or from the character itself if it can serve.
std::optional<char> parse_delimiter(std::string_view text);

}  // namespace keyleaf::dataset
