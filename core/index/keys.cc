#include "index/keys.h"

#include <fmt/core.h>

namespace keyleaf::index {

std::string quote(std::string_view text) {
  constexpr std::size_t kShownBytes = 130;
  std::string out = "\"";
  for (const char c : text.substr(0, kShownBytes)) {
    const bool plain = c >= ' ' && c <= '~' && c != '"' && c != '\\';
    out += plain ? std::string(1, c) : fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
  }
  return out + (text.size() > kShownBytes ? "\"..." : "\"");
}

std::string quote(Key key) {
  return key.type() == KeyType::kInteger ? std::to_string(key.integer()) : quote(key.bytes());
}

}  // namespace keyleaf::index
