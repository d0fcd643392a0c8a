#include "dataset/entries/dump_format.h"

#include <absl/strings/escaping.h>
#include <fmt/format.h>

#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

// Zero bytes are valid UTF-8, but enough of them would make the file look like UTF-16.
bool is_text(std::string_view bytes) { return is_utf8(bytes) && !bytes.contains('\0'); }

// Also quotes what a tolerant reader might take for a delimiter, padding or an empty row.
std::string text_cell(const std::string& text) {
  const bool plain = !text.empty() && text.find_first_of("\",;|\t\r\n") == std::string::npos &&
                     !text.starts_with(' ') && !text.ends_with(' ');
  if (plain) return text;
  std::string cell = "\"";
  for (const char byte : text) cell.append(byte == '"' ? 2 : 1, byte);
  return cell + '"';
}

std::string base64_cell(const std::string& bytes) { return text_cell(absl::Base64Escape(bytes)); }

std::string spreadsheet_cell(const std::string& bytes) {
  const std::string text = is_text(bytes) ? bytes : escaped(bytes);
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  const bool formula = first != std::string::npos && std::string_view("=+-@").contains(text[first]);
  return text_cell(formula ? '\'' + text : text);
}

}  // namespace

std::string dump_header(std::optional<std::uint32_t> fields, DumpForm form) {
  // Without a byte-order mark, Excel assumes a legacy code page.
  std::string header = form == DumpForm::kSpreadsheet ? "\xEF\xBB\xBF" : "";
  if (!fields) return header + "key,value";
  header += "A1";
  for (std::uint32_t field = 2; field <= *fields; ++field) header += fmt::format(",A{}", field);
  return header;
}

std::string dump_row(const client::Entry& entry, DumpForm form) {
  if (const auto* fields = std::get_if<client::Fields>(&entry.value)) {
    return fmt::to_string(fmt::join(*fields, ","));
  }
  const auto* byte_key = std::get_if<std::string>(&entry.key);
  const auto& value = std::get<std::string>(entry.value);
  const auto row_of = [&](const auto& cell) {
    return (byte_key ? cell(*byte_key) : std::to_string(std::get<std::int64_t>(entry.key))) + ',' +
           cell(value);
  };
  if (form == DumpForm::kSpreadsheet) return row_of(spreadsheet_cell);
  if (is_text(value) && (byte_key == nullptr || is_text(*byte_key))) return row_of(text_cell);
  return fmt::format("{},{}", row_of(base64_cell), kBase64Mark);
}

bool is_key_value_header(Cells cells) {
  return cells.size() == 2 && cells[0] == "key" && cells[1] == "value";
}

bool is_record_header(Cells cells) {
  for (std::size_t column = 0; column < cells.size(); ++column) {
    if (ascii_lowercase(trimmed(cells[column])) != fmt::format("a{}", column + 1)) return false;
  }
  return !cells.empty();
}

}  // namespace keyleaf::dataset
