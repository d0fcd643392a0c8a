#include "dataset/row_scanner.h"

#include <fmt/core.h>

#include <cstring>

#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::string_view kLongestLineEnd = "\r\r\n";

// The length of the line end that the text starts with, or 0.
std::size_t line_end_length(std::string_view text) {
  if (text.starts_with('\n')) return 1;
  if (!text.starts_with('\r')) return 0;
  if (text.starts_with("\r\n")) return 2;
  return text.starts_with(kLongestLineEnd) ? kLongestLineEnd.size() : 1;
}

std::uint64_t count_line_ends(std::string_view text) {
  std::uint64_t count = 0;
  while (!text.empty()) {
    const std::size_t length = line_end_length(text);
    if (length > 0) ++count;
    text.remove_prefix(length > 0 ? length : 1);
  }
  return count;
}

std::unexpected<client::Error> endless_row(bool inside_quotes) {
  if (inside_quotes) {
    return bad_input("a quote opens here and is not closed (close it, or double it in a cell)");
  }
  return bad_input(fmt::format("the row is longer than {} MiB (is this a delimited text file?)",
                               limits::kMaxRowBytes / limits::kMiB));
}

}  // namespace

std::size_t closing_quote(std::string_view text, std::size_t open) {
  std::size_t at = text.find('"', open + 1);
  while (at != std::string_view::npos && text.substr(at).starts_with("\"\"")) {
    at = text.find('"', at + 2);
  }
  return at;
}

Result<std::string_view> RowScanner::start() {
  if (Result<> filled = refill(); !filled) return std::unexpected(filled.error());
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  while (std::string_view(buffer_).substr(position_).starts_with(kMark)) position_ += kMark.size();
  return std::string_view(buffer_).substr(position_);
}

Result<bool> RowScanner::next(char delimiter) {
  line_ = next_line_;
  while (true) {
    const Extent extent = measure(delimiter);
    if (extent.end - position_ > limits::kMaxRowBytes || (extent.inside_quotes && exhausted_)) {
      return endless_row(extent.inside_quotes);
    }
    if (exhausted_ && position_ == buffer_.size()) return false;
    if (exhausted_ || extent.end + kLongestLineEnd.size() <= buffer_.size()) {
      take(extent);
      return true;
    }
    if (Result<> filled = refill(); !filled) return std::unexpected(filled.error());
  }
}

RowScanner::Extent RowScanner::measure(char delimiter) const {
  Extent extent;
  for (std::size_t at = position_;; ++at) {
    // The C library vectorises this. It also stops at any NUL, such as the string's last.
    at += std::strcspn(&buffer_[at], "\r\n\"");
    if (at == buffer_.size() || buffer_[at] == '\r' || buffer_[at] == '\n') {
      extent.end = at;
      return extent;
    }
    if (buffer_[at] == '"' && opens_cell(at, delimiter)) {
      extent.has_quotes = true;
      at = closing_quote(buffer_, at);
      if (at == std::string::npos) return {.end = buffer_.size(), .inside_quotes = true};
    }
  }
}

bool RowScanner::opens_cell(std::size_t quote, char delimiter) const {
  for (std::size_t at = quote; at > position_; --at) {
    if (buffer_[at - 1] == delimiter) return true;
    if (buffer_[at - 1] != ' ') return false;
  }
  return true;
}

void RowScanner::take(const Extent& extent) {
  const std::string_view buffer = buffer_;
  row_ = buffer.substr(position_, extent.end - position_);
  position_ = extent.end + line_end_length(buffer.substr(extent.end));
  next_line_ += 1 + (extent.has_quotes ? count_line_ends(row_) : 0);
}

Result<> RowScanner::refill() {
  buffer_.erase(0, position_);
  position_ = 0;
  const auto more = source_->append_to(buffer_);
  if (!more) {
    line_ += count_line_ends(buffer_);
    return std::unexpected(more.error());
  }
  exhausted_ = !*more;
  return {};
}

}  // namespace keyleaf::dataset
