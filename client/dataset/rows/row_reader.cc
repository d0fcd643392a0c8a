#include "dataset/rows/row_reader.h"

#include <fmt/core.h>

#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

bool is_empty_row(std::string_view row, char delimiter) {
  return row == "\x1A" || std::ranges::all_of(row, [delimiter](char byte) {
           return byte == delimiter || byte == ' ' || byte == '\t';
         });
}

}  // namespace

Result<bool> RowReader::next() {
  while (true) {
    const auto more = scanner_.next();
    if (!more) return error_here(more.error().message);
    if (!*more) return false;
    if (line() < first_line_) continue;
    if (!is_empty_row(raw_row(), scanner_.dialect().delimiter)) return true;
    if (!scanner_.dialect().comment) notice_of_file("skipping empty rows");
  }
}

std::unexpected<client::Error> RowReader::error_here(std::string_view cause) const {
  return bad_input(fmt::format("{}:{}: {}", file_->name(), line(), cause));
}

void RowReader::notice_here(std::string_view notice) {
  notices_->add(error_here(notice).error().message);
}

void RowReader::notice_of_file(std::string_view notice) {
  notices_->add(fmt::format("{}: {}", file_->name(), notice));
}

void RowReader::warn_here(std::string_view notice) {
  if (++warnings_ <= limits::kMaxReportedBadRows) {
    notice_here(notice);
  } else if (warnings_ == limits::kMaxReportedBadRows + 1) {
    notice_of_file("there are more rows like these, which are not listed");
  }
}

Result<> RowReader::reject(const client::Error& error) {
  if (!skip_bad_rows_) return std::unexpected(error);
  if (++rejected_ <= limits::kMaxReportedBadRows) {
    notices_->add(error.message + "; skipping the row");
  } else if (rejected_ == limits::kMaxReportedBadRows + 1) {
    notice_of_file("skipping more bad rows, without listing them");
  }
  return {};
}

}  // namespace keyleaf::dataset
