#include "cli/output.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <tuple>

#include "cli/progress.h"
#include "dataset/file_descriptor.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

std::string cell_text(const Member& member) {
  if (const auto* count = std::get_if<std::uint64_t>(&member.value)) return std::to_string(*count);
  if (const auto* real = std::get_if<double>(&member.value)) return fmt::format("{:.3f}", *real);
  if (const auto* flag = std::get_if<bool>(&member.value)) return fmt::to_string(*flag);
  return std::get<std::string>(member.value);
}

}  // namespace

Output::Output() : terminal_(::isatty(STDOUT_FILENO) == 1) {}

void Output::line(std::string_view text) {
  if (terminal_) {
    raw(dataset::escaped(text));
  } else {
    raw(text);
  }
  raw("\n");
}

void Output::object(const Object& object) {
  raw(to_json(object, {terminal_, string_keys_}) + '\n');
}

void Output::members(const Object& object) {
  Table rows;
  for (const Member& member : object) rows.push_back({std::string(member.name), cell_text(member)});
  table(rows);
}

void Output::table(const Table& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t at = 0; at < row.size(); ++at) {
      widths[at] = std::max(widths[at], row[at].size());
    }
  }
  for (const auto& row : rows) {
    std::string text;
    for (std::size_t at = 0; at < row.size(); ++at) {
      text += row[at];
      if (at + 1 < row.size()) text.append(widths[at] - row[at].size() + 2, ' ');
    }
    line(text);
  }
}

void Output::raw(std::string_view bytes) {
  buffer_ += bytes;
  if (buffer_.size() >= 64 * limits::kKiB) drain();
}

Result<> Output::flush() {
  drain();
  return status();
}

Result<> Output::status() const {
  if (error_) return dataset::cannot("write to", "standard output", error_);
  return {};
}

Result<ExitStatus> Output::conclude(const Result<ExitStatus>& result) {
  const Result<> flushed = flush();
  if (reader_left()) return result.value_or(ExitStatus::kDone);
  if (result && !flushed) return std::unexpected(flushed.error());
  return result;
}

void Output::drain() {
  if (!error_) error_ = dataset::write_all(STDOUT_FILENO, buffer_);
  buffer_.clear();
}

void write_to_standard_error(std::string_view bytes) {
  std::ignore = dataset::write_all(STDERR_FILENO, bytes);  // There is nowhere left to report to.
}

void tell(std::string_view message) {
  Progress::erase_line();
  write_to_standard_error("keyleaf: " + dataset::escaped(message) + '\n');
}

}  // namespace keyleaf::cli
