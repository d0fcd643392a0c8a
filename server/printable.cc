#include "server/printable.h"

#include <fmt/core.h>

#include <array>
#include <bit>

namespace keyleaf::server {
namespace {

// The length of the printable UTF-8 character that starts `text`, or 0 if none does.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return lead >= 0x20 && lead != 0x7F ? 1 : 0;
  if (length == 1 || length > 4 || length > text.size()) return 0;

  char32_t code = lead & (0x7FU >> length);
  for (const char next : text.substr(1, length - 1)) {
    const auto byte = static_cast<unsigned char>(next);
    if (std::countl_one(byte) != 1) return 0;
    code = (code << 6U) | (byte & 0x3FU);
  }
  // By length. Anything lower is an overlong form or, below 0xA0, a control character.
  constexpr std::array<char32_t, 5> kLowest{0, 0, 0xA0, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= kLowest[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

}  // namespace

std::string printable(std::string_view text, std::size_t max_bytes) {
  constexpr std::string_view kEllipsis = "...";
  std::string line;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    const std::string next = length > 0
                                 ? std::string(text.substr(0, length))
                                 : fmt::format("\\x{:02x}", static_cast<unsigned char>(text[0]));
    if (line.size() + next.size() + kEllipsis.size() > max_bytes) return line.append(kEllipsis);
    line += next;
    text.remove_prefix(length > 0 ? length : 1);
  }
  return line;
}

}  // namespace keyleaf::server
