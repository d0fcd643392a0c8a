#include "dataset/rows/row_scanner.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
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

}  // namespace

std::size_t closing_quote(std::string_view text, std::size_t open, std::optional<char> escape) {
  const char quote = text[open];
  const std::array stops{quote, escape.value_or(quote)};
  for (std::size_t at = open + 1;; at += 2) {
    at = escape ? text.find_first_of(stops.data(), at, stops.size()) : text.find(quote, at);
    if (at == std::string_view::npos) return at;
    if (text[at] == quote && !text.substr(at + 1).starts_with(quote)) return at;
  }
}

Result<std::string_view> RowScanner::start() {
  if (Result<> filled = refill(); !filled) return std::unexpected(filled.error());
  while (text_start() > position_) position_ = text_start();
  return std::string_view(buffer_).substr(position_);
}

void RowScanner::set_dialect(const Dialect& dialect) {
  dialect_ = dialect;
  stops_ = "\r\n";
  for (const auto mark : {dialect.quote, dialect.escape, dialect.comment}) {
    if (mark) stops_ += *mark;
  }
}

void RowScanner::skip_start(std::size_t bytes) {
  next_line_ += count_line_ends(std::string_view(buffer_).substr(position_, bytes));
  position_ += bytes;
}

Result<bool> RowScanner::next() {
  line_ = next_line_;
  while (true) {
    const Extent extent = measure();
    if (extent.end - position_ > longest_row_ || (extent.inside_quotes && exhausted_)) {
      return endless_row(extent);
    }
    if (exhausted_ && position_ == buffer_.size()) return false;
    if (exhausted_ || extent.end + kLongestLineEnd.size() <= buffer_.size()) {
      take(extent);
      return true;
    }
    if (Result<> filled = refill(); !filled) return std::unexpected(filled.error());
  }
}

RowScanner::Extent RowScanner::measure() const {
  const std::string_view buffer = buffer_;
  Extent extent;
  for (std::size_t at = position_;; ++at) {
    // The C library vectorises this. It also stops at any NUL, such as the string's last.
    at += std::strcspn(&buffer_[at], stops_.c_str());
    if (at == buffer.size() || buffer[at] == '\r' || buffer[at] == '\n') {
      extent.end = at;
      return extent;
    }
    if (buffer[at] == dialect_.comment && opens_comment(at)) {
      extent.comment = at;
      extent.end = std::min(buffer.find_first_of("\r\n", at), buffer.size());
      return extent;
    }
    if (buffer[at] == dialect_.escape && at + 1 < buffer.size()) {
      extent.may_span_lines = true;
      at += std::max<std::size_t>(line_end_length(buffer.substr(at + 1)), 1);
    } else if (buffer[at] == dialect_.quote && opens_cell(at)) {
      extent.may_span_lines = true;
      at = closing_quote(buffer, at, dialect_.escape);
      if (at == std::string::npos) return {.end = buffer.size(), .inside_quotes = true};
    }
  }
}

std::size_t RowScanner::text_start() const {
  const bool marked = std::string_view(buffer_).substr(position_).starts_with(kByteOrderMark);
  return position_ + (marked && !keeps_marks_ ? kByteOrderMark.size() : 0);
}

bool RowScanner::opens_cell(std::size_t quote) const {
  const std::size_t start = text_start();
  for (std::size_t at = quote; at > start; --at) {
    if (buffer_[at - 1] == dialect_.delimiter) {
      // An odd number of escapes makes the delimiter text.
      std::size_t first = at - 1;
      while (first > start && buffer_[first - 1] == dialect_.escape) --first;
      return (at - 1 - first) % 2 == 0;
    }
    if (buffer_[at - 1] != ' ') return false;
  }
  return true;
}

bool RowScanner::opens_comment(std::size_t mark) const {
  if (mark == text_start()) return true;
  const char before = buffer_[mark - 1];
  return before == ' ' || (before == '\t' && dialect_.delimiter != '\t');
}

std::unexpected<client::Error> RowScanner::endless_row(const Extent& extent) const {
  if (!extent.inside_quotes) {
    return bad_input(fmt::format("the row is longer than {} MiB (is this a text file of rows?)",
                                 longest_row_ / limits::kMiB));
  }
  const bool has_backslash =
      !dialect_.escape && buffer_.find("\\\"", position_) != std::string::npos;
  return bad_input(
      fmt::format("a quote opens here and is not closed (close it; {})",
                  has_backslash ? kEscapeAdvice : "if quotes are plain text, say --quote none"));
}

void RowScanner::take(const Extent& extent) {
  const std::string_view buffer = buffer_;
  const std::size_t start = text_start();
  row_ = buffer.substr(start, std::min(extent.end, extent.comment) - start);
  position_ = extent.end + line_end_length(buffer.substr(extent.end));
  next_line_ += 1 + (extent.may_span_lines ? count_line_ends(row_) : 0);
  if (extent.comment != std::string::npos) {
    row_ = row_.substr(0, row_.find_last_not_of(dialect_.delimiter == '\t' ? " " : " \t") + 1);
  }
  if (extent.end == buffer.size()) row_ = row_.substr(0, row_.find_last_not_of('\x1A') + 1);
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
