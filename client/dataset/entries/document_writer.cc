#include "dataset/entries/document_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <set>
#include <utility>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::size_t kKeptTextBytes = 64;

bool take_one_of(std::string_view& text, std::string_view bytes) {
  if (text.empty() || !bytes.contains(text[0])) return false;
  text.remove_prefix(1);
  return true;
}

std::size_t take_digits(std::string_view& text) {
  const auto count =
      static_cast<std::size_t>(std::ranges::find_if_not(text, is_digit) - text.begin());
  text.remove_prefix(count);
  return count;
}

// Such as "1,5", " 36" or "$1.50", but not a date.
bool is_local_number(std::string_view text) {
  text = trimmed(text);
  take_one_of(text, "+-$");
  return std::ranges::any_of(text, is_digit) &&
         text.find_first_not_of("0123456789.,% ") == std::string_view::npos;
}

bool needs_json_escape(char byte) {
  return byte == '"' || byte == '\\' || static_cast<std::uint8_t>(byte) < 0x20;
}

void append_json_string(std::string& json, std::string_view text) {
  constexpr std::string_view kShortEscapes = "\"\\\n\r\t";
  json += '"';
  while (true) {
    const std::string_view plain(text.begin(), std::ranges::find_if(text, [](char byte) {
                                   return needs_json_escape(byte);
                                 }));
    json += plain;
    if (plain.size() == text.size()) break;
    const char byte = text[plain.size()];
    if (const std::size_t which = kShortEscapes.find(byte); which != std::string_view::npos) {
      json += {'\\', "\"\\nrt"[which]};
    } else {
      json += fmt::format("\\u{:04x}", static_cast<std::uint8_t>(byte));
    }
    text.remove_prefix(plain.size() + 1);
  }
  json += '"';
}

}  // namespace

bool is_plain_number(std::string_view text) {
  constexpr std::size_t kDigitsWithin64Bits = 18;
  std::string_view rest = text;
  if (rest.starts_with('-')) rest.remove_prefix(1);
  const bool starts_with_zero = rest.starts_with('0');
  const std::size_t digits = take_digits(rest);
  if (digits == 0 || (starts_with_zero && digits > 1)) return false;
  if (rest.empty()) {
    return digits <= kDigitsWithin64Bits || parse_exactly<std::int64_t>(text) ||
           parse_exactly<std::uint64_t>(text);
  }
  if (take_one_of(rest, ".") && take_digits(rest) == 0) return false;
  if (take_one_of(rest, "eE")) {
    take_one_of(rest, "+-");
    if (take_digits(rest) == 0) return false;
  }
  return rest.empty() && parse_exactly<double>(text);
}

DocumentWriter::DocumentWriter(const EntryLayout& layout, bool in_table_order)
    : named_columns_(layout.least_cells) {
  std::vector columns{layout.key_column};
  columns.insert(columns.end(), layout.value_columns.begin(), layout.value_columns.end());
  if (in_table_order) std::ranges::sort(columns);
  std::set<std::size_t> taken;
  for (const std::size_t column : columns) {
    if (!taken.insert(column).second) continue;
    Member& member = members_.emplace_back(column);
    if (column < layout.header.size()) member.heading = trimmed(layout.header[column]);
  }
}

void DocumentWriter::learn(Cells cells) {
  for (Member& member : members_) {
    const std::string_view cell = cell_at(cells, member.column);
    if (cell.empty()) continue;
    member.is_filled = member.is_filled || !trimmed(cell).empty();
    if (member.has_a_number && !member.is_numbers) continue;
    if (is_plain_number(cell)) {
      member.has_a_number = true;
    } else if (std::exchange(member.is_numbers, false)) {
      member.first_text = cell.substr(0, kKeptTextBytes);
    }
  }
}

std::vector<std::string> DocumentWriter::finish_learning() {
  while (members_.size() > 1 && members_.back().column >= named_columns_ &&
         !members_.back().is_filled)
    members_.pop_back();
  std::vector<std::string> notices;
  if (const auto names = name_members(); !names.empty()) {
    notices.push_back(
        fmt::format("a column without a heading of its own is named by its number: {}",
                    fmt::join(names, ", ")));
  }
  for (const Member& member : members_) {
    const bool is_near_miss =
        !member.is_numbers && (member.has_a_number || is_local_number(member.first_text));
    if (!is_near_miss || notices.size() == limits::kMaxReportedBadRows) continue;
    notices.push_back(
        fmt::format("column {} is stored as text, since {} is not a plain JSON number",
                    member.column + 1, cited(member.first_text)));
  }
  return notices;
}

std::vector<std::string> DocumentWriter::name_members() {
  // Headings come first, so that a name that is made up never takes the place of one.
  std::map<std::string, std::size_t> column_named;
  for (const Member& member : members_) {
    if (!member.heading.empty()) column_named.emplace(member.heading, member.column);
  }
  std::vector<std::string> renamed;
  for (Member& member : members_) {
    std::string name = member.heading;
    if (name.empty() || column_named[name] != member.column) {
      name += fmt::format("{}{}", name.empty() ? "column" : "_", member.column + 1);
      while (!column_named.emplace(name, member.column).second) name += '_';
      if (renamed.size() < limits::kMaxReportedBadRows) renamed.push_back(cited(name));
    }
    append_json_string(member.prefix, name);
    member.prefix += ':';
    frame_bytes_ += member.prefix.size() + sizeof "{null}";
  }
  return renamed;
}

bool DocumentWriter::may_exceed_a_value(std::size_t row_bytes) const {
  constexpr std::size_t kLongestEscape = 6;
  return frame_bytes_ + kLongestEscape * row_bytes > limits::kMaxValueBytes;
}

void DocumentWriter::write(Cells cells, std::string& document) const {
  document = '{';
  for (const Member& member : members_) {
    if (document.size() > 1) document += ',';
    document += member.prefix;
    const std::string_view cell = cell_at(cells, member.column);
    if (cell.empty()) {
      document += "null";
    } else if (member.is_numbers) {
      document += cell;
    } else {
      append_json_string(document, cell);
    }
  }
  document += '}';
}

}  // namespace keyleaf::dataset
