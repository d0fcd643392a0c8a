#include "dataset/rows/leading_comments.h"

#include <algorithm>

#include "dataset/rows/delimiter.h"
#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

// Takes the first line off the text, with all the line ends after it.
std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(std::min(text.find_first_not_of("\r\n", line.size()), text.size()));
  return line;
}

std::string_view below_lines(std::string_view text, const auto& passes) {
  for (std::string_view rest = text; !rest.empty(); text = rest) {
    const std::string_view line = take_line(rest);
    if (!trimmed(line).empty() && !passes(line)) break;
  }
  return text;
}

}  // namespace

bool reads_as_comment(std::string_view line) {
  return line == "#" || line.starts_with("# ") || line.starts_with("##");
}

std::string_view below_hash_lines(std::string_view text) {
  const std::string_view below = below_lines(text, [](auto line) { return line.starts_with('#'); });
  return below.empty() ? below_lines(text, reads_as_comment) : below;
}

std::string_view leading_comments(std::string_view text, const Dialect& dialect) {
  const std::string_view body = below_hash_lines(text);
  const std::string_view above = text.substr(0, text.size() - body.size());
  if (!above.contains('#')) return {};
  const std::size_t width = usual_cell_count(body, dialect);
  std::size_t bytes = 0;
  for (std::string_view rest = above; !rest.empty();) {
    const std::string_view line = take_line(rest);
    // The last may be a header that was written as a comment.
    const bool may_be_row = width > 1 && usual_cell_count(line, dialect) == width &&
                            (rest.empty() || !reads_as_comment(line));
    // A line that the end of the text cuts short is left for the scanner to finish.
    const bool is_whole = line.end() != text.end();
    if (!may_be_row && is_whole) bytes = above.size() - rest.size();
  }
  return above.substr(0, bytes);
}

}  // namespace keyleaf::dataset
