// A counter is a signed 64-bit integer as decimal text, in the one way that it is printed.
#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

namespace keyleaf::index {

inline constexpr std::size_t kMaxCounterBytes = 20;

// "007" is left alone, since a sum would lose its form.
inline std::optional<std::int64_t> parse_counter(std::string_view text) {
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  const bool is_padded = (text.starts_with('0') && text.size() > 1) || text.starts_with("-0");
  if (error != std::errc{} || end != text.end() || is_padded) return std::nullopt;
  return number;
}

}  // namespace keyleaf::index
