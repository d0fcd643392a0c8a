// Finding the character that separates a table's cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dataset/rows/row_scanner.h"

namespace keyleaf::dataset {

// The delimiter that a `sep=;` line at the start of the text declares, as Excel writes it.
std::optional<char> declared_delimiter(std::string_view text);

struct DelimiterGuess {
  char delimiter = ',';
  bool contested = false;  // Another one is in about as many rows.
};

// Of comma, semicolon, tab and bar, one that most of the first rows have outside quotes. Among
// several, it is the one that gives the most rows the same width; then the one that looks least
// like punctuation, as a comma does in "Smith, Jo" or "1,5"; then a tab; then the one that comes
// first.
DelimiterGuess guess_delimiter(std::string_view text, const Dialect& dialect);
// How many cells most of the first rows have.
std::size_t usual_cell_count(std::string_view text, const Dialect& dialect);

// "semicolon" for ';'.
std::string delimiter_name(char delimiter);
// From such a name, or from the character itself if it can serve.
std::optional<char> parse_delimiter(std::string_view text);

}  // namespace keyleaf::dataset
