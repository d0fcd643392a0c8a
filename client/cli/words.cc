#include "cli/words.h"

#include <fmt/core.h>

#include "cli/json.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

bool is_blank(char byte) { return byte == ' ' || byte == '\t'; }
bool is_quote(char byte) { return byte == '"' || byte == '\''; }

// Whether the text starts with a backslash that takes the meaning out of the next character.
bool starts_with_escape(std::string_view text, char open_quote) {
  if (open_quote == '\0') return text.starts_with('\\');
  return open_quote == '"' && (text.starts_with("\\\"") || text.starts_with("\\\\"));
}

// The length of the JSON object or array that is the line's first word, or 0.
std::size_t json_word_length(std::string_view line) {
  if (line[0] != '{' && line[0] != '[') return 0;
  std::size_t depth = 0;
  bool in_string = false;
  for (std::size_t at = 0; at < line.size() && depth <= limits::kMaxJsonLineDepth; ++at) {
    const char byte = line[at];
    if (in_string && byte == '\\') {
      ++at;
    } else if (byte == '"') {
      in_string = !in_string;
    } else if (!in_string && (byte == '{' || byte == '[')) {
      ++depth;
    } else if (!in_string && (byte == '}' || byte == ']') && --depth == 0) {
      const bool ends_word = at + 1 == line.size() || is_blank(line[at + 1]);
      return ends_word && is_json(line.substr(0, at + 1)) ? at + 1 : 0;
    }
  }
  return 0;
}

// Adds the word that `line` starts with, and returns what follows it.
std::string_view take_word(std::string_view line, Words& words) {
  std::string& word = words.list.emplace_back();
  char& quote = words.open_quote;
  word = line.substr(0, json_word_length(line));
  line.remove_prefix(word.size());
  for (; !line.empty() && (quote != '\0' || !is_blank(line[0])); line.remove_prefix(1)) {
    if (starts_with_escape(line, quote)) {
      if (line.size() == 1) {
        quote = '\\';
      } else {
        line.remove_prefix(1);
        word += line[0];
      }
    } else if (is_quote(line[0]) && (quote == '\0' || quote == line[0])) {
      quote = quote == '\0' ? line[0] : '\0';
    } else {
      word += line[0];
    }
  }
  words.last_is_open = line.empty();
  return line;
}

}  // namespace

Words split_words(std::string_view line) {
  Words words;
  while (!line.empty() && line[0] != '#') {
    line = is_blank(line[0]) ? line.substr(1) : take_word(line, words);
  }
  words.has_comment = !line.empty();
  return words;
}

Result<std::vector<std::string>> words_of(std::string_view text) {
  Words words = split_words(text);
  if (words.open_quote == '\\') return bad_input("the line ends in a backslash (double it)");
  if (words.open_quote != '\0') {
    return bad_input(
        fmt::format("a quote, {0}, is not closed (close it, or type \\{0} for the "
                    "character itself)",
                    words.open_quote));
  }
  // So that an example from the help can be pasted as it is.
  if (!words.list.empty() && words.list[0] == "keyleaf") words.list.erase(words.list.begin());
  return words.list;
}

std::string typed_form(std::string_view text, char open_quote) {
  const std::string_view special = open_quote == '"' ? "\"\\" : " \t\"'\\#";
  std::string typed;
  for (const char byte : text) {
    if (open_quote == '\'') {
      typed += byte == '\'' ? std::string(R"('\'')") : std::string(1, byte);
      continue;
    }
    if (special.contains(byte)) typed += '\\';
    typed += byte;
  }
  return typed;
}

}  // namespace keyleaf::cli
