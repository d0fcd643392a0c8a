// Examining and showing bytes that may or may not be text.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

namespace keyleaf::dataset {

constexpr bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }
bool is_ascii(std::string_view bytes);
bool is_utf8(std::string_view bytes);

// Without the spaces, tabs and no-break spaces at either end.
std::string_view trimmed(std::string_view text);
std::string ascii_lowercase(std::string_view text);

// Spells out control characters and bytes that are not UTF-8, as \n or \x1b, so that stored text
// cannot drive a terminal.
std::string escaped(std::string_view bytes);
// For a message: escaped, shortened, and in double quotes.
std::string cited(std::string_view bytes);

// The number that all of `text` spells in plain decimal, if it fits.
template <typename Number>
std::optional<Number> parse_exactly(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && is_digit(text[1])) text.remove_prefix(1);
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return number;
}

}  // namespace keyleaf::dataset
