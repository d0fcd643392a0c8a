#include "dataset/text.h"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace keyleaf::dataset {
namespace {

struct Character {
  char32_t code;
  std::size_t bytes;
};

// The character that a non-empty string starts with, if that is well-formed UTF-8.
std::optional<Character> first_character(std::string_view bytes) {
  const auto lead = static_cast<std::uint8_t>(bytes[0]);
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return Character{lead, 1};
  if (length == 1 || length > 4 || length > bytes.size()) return std::nullopt;

  char32_t code = lead & (0x7FU >> length);
  for (const char next : bytes.substr(1, length - 1)) {
    const auto byte = static_cast<std::uint8_t>(next);
    if ((byte & 0xC0U) != 0x80U) return std::nullopt;
    code = code << 6U | (byte & 0x3FU);
  }
  constexpr std::array<char32_t, 5> kSmallestOfLength{0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kSmallestOfLength[length] || code > 0x10FFFF || surrogate) return std::nullopt;
  return Character{code, length};
}

bool is_visible_ascii(char byte) { return byte > ' ' && byte <= '~'; }
bool is_control(char32_t code) { return code < 0x20 || (code >= 0x7F && code <= 0x9F); }

std::string escape(char byte) {
  switch (byte) {
    case '\n': return "\\n";
    case '\r': return "\\r";
    case '\t': return "\\t";
    default: return fmt::format("\\x{:02x}", static_cast<std::uint8_t>(byte));
  }
}

}  // namespace

bool is_ascii(std::string_view bytes) {
  // A word at a time, since every row of a file passes through here.
  std::uint64_t bits = 0;
  for (std::uint64_t word = 0; bytes.size() >= sizeof word; bytes.remove_prefix(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    bits |= word;
  }
  for (const char byte : bytes) bits |= static_cast<std::uint8_t>(byte);
  return (bits & 0x8080'8080'8080'8080U) == 0;
}

bool is_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto character = first_character(bytes);
    if (!character) return false;
    bytes.remove_prefix(character->bytes);
  }
  return true;
}

std::string_view trimmed(std::string_view text) {
  if (text.empty() || (is_visible_ascii(text.front()) && is_visible_ascii(text.back())))
    return text;
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : {" ", "\t", "\u00A0"}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string ascii_lowercase(std::string_view text) {
  std::string lower(text);
  for (char& byte : lower) {
    if (byte >= 'A' && byte <= 'Z') byte = static_cast<char>(byte - 'A' + 'a');
  }
  return lower;
}

std::string escaped(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const auto character = first_character(bytes);
    if (character && !is_control(character->code)) {
      text += bytes.substr(0, character->bytes);
      bytes.remove_prefix(character->bytes);
    } else {
      text += escape(bytes[0]);
      bytes.remove_prefix(1);
    }
  }
  return text;
}

std::string cited(std::string_view bytes) {
  constexpr std::size_t kShownBytes = 40;
  return fmt::format("\"{}{}\"", escaped(bytes.substr(0, kShownBytes)),
                     bytes.size() > kShownBytes ? "..." : "");
}

}  // namespace keyleaf::dataset
