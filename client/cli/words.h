// Cutting a line of the shell into words, by the quoting rules of sh. Nothing is expanded,
// and a word that is a whole JSON object or array is kept as typed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/command.h"

namespace keyleaf::cli {

struct Words {
  std::vector<std::string> list;
  bool last_is_open = false;  // The line ends inside a word, not after one.
  char open_quote = '\0';     // A quote that the line does not close, or a last lone backslash.
  bool has_comment = false;
};

Words split_words(std::string_view line);
// Of a line that is to be run, and so must be complete.
Result<std::vector<std::string>> words_of(std::string_view text);

// What to type for `text` to be read as it is, inside the given quote if there is one.
std::string typed_form(std::string_view text, char open_quote);

}  // namespace keyleaf::cli
