#include "study/escaping.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <utility>

#include "dataset/text.h"

namespace keyleaf::study {
namespace {

bool is_plain_word(std::string_view bytes) {
  const auto is_plain = [](char byte) {
    return std::isalnum(static_cast<unsigned char>(byte)) != 0 ||
           std::string_view("_-.:/@").contains(byte);
  };
  return !bytes.empty() && !bytes.contains("..") && std::ranges::all_of(bytes, is_plain);
}

}  // namespace

std::string key_label(const client::Key& key) {
  if (const auto* integer = std::get_if<std::int64_t>(&key)) return std::to_string(*integer);
  const auto& bytes = std::get<std::string>(key);
  if (is_plain_word(bytes)) return bytes;
  return '"' + dataset::escaped(replaced(replaced(bytes, "\\", "\\\\"), "\"", "\\\"")) + '"';
}

std::string markup_text(std::string_view bytes) {
  // The last two are well-formed UTF-8, but XML forbids them.
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kSpellings{{
      {"&", "&amp;"},
      {"<", "&lt;"},
      {">", "&gt;"},
      {"\"", "&quot;"},
      {"\xEF\xBF\xBE", R"(\xef\xbf\xbe)"},
      {"\xEF\xBF\xBF", R"(\xef\xbf\xbf)"},
  }};
  std::string text = dataset::escaped(bytes);
  for (const auto& [from, to] : kSpellings) text = replaced(text, from, to);
  return text;
}

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

}  // namespace keyleaf::study
