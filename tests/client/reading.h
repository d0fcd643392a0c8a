// Runs the readers on bytes, and keeps all that they say.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <vector>

#include "dataset/entries/entry_source.h"
#include "dataset/entries/survey.h"
#include "dataset/siogen_reader.h"
#include "support/temp_directory.h"

namespace keyleaf::dataset {

using Row = std::vector<std::string>;

template <typename Item>
struct Reading {
  std::vector<Item> rows;
  std::string notices;
  std::string error;
};

// `read` gets the file, the notices and the rows to add to.
template <typename Item>
Reading<Item> with_file(std::string_view bytes, const auto& read) {
  const testing::TempDirectory directory;
  testing::write_file(directory / "in.csv", bytes);
  const InputFile file = InputFile::open(directory / "in.csv").value();
  Reading<Item> reading;
  Notices notices([&](std::string_view notice) { reading.notices.append(notice) += '\n'; });
  const Result<> done = read(file, notices, reading.rows);
  if (!done) reading.error = done.error().message;
  return reading;
}

template <typename Reader, typename Item>
Reading<Item> read_all(std::string_view bytes, const auto& options, Result<Item> (*take)(Reader&)) {
  return with_file<Item>(bytes,
                         [&](const InputFile& file, Notices& notices, auto& rows) -> Result<> {
                           auto reader = Reader::open(file, options, notices);
                           if (!reader) return std::unexpected(reader.error());
                           while (true) {
                             const auto more = reader->next();
                             if (!more) return std::unexpected(more.error());
                             if (!*more) return {};
                             const auto item = take(*reader);
                             if (!item) return std::unexpected(item.error());
                             rows.push_back(*item);
                           }
                         });
}

inline Reading<Row> read_table(std::string_view bytes, const TableOptions& options = {}) {
  return read_all<TableReader, Row>(bytes, options, [](TableReader& reader) -> Result<Row> {
    const auto cells = reader.cells();
    if (!cells) return std::unexpected(cells.error());
    return Row(cells->begin(), cells->end());
  });
}

// Each row reads like "+7,70" or "?7".
inline Reading<std::string> read_siogen(std::string_view bytes, const TableOptions& options = {}) {
  return read_all<SiogenReader, std::string>(
      bytes, options, [](SiogenReader& reader) -> Result<std::string> {
        const SiogenRow row = reader.row();
        const char change = row.action == client::Action::kDelete ? '-' : '+';
        return fmt::format("{}{}", row.action == client::Action::kSearch ? '?' : change,
                           fmt::join(row.fields, ","));
      });
}

inline std::string entry_text(const EntryView& entry) {
  return std::visit([&](auto key) { return fmt::format("{}={}", key, entry.value); }, entry.key);
}

// Each row reads like "7=Blue - Low Tide".
inline Reading<std::string> read_entries(std::string_view bytes, const EntryOptions& options = {}) {
  return with_file<std::string>(
      bytes, [&](const InputFile& file, Notices& notices, auto& rows) -> Result<> {
        const auto source = open_entries(file, options, notices);
        if (!source) return std::unexpected(source.error());
        EntrySource& entries = **source;
        const auto survey = survey_entries(
            entries, [&](std::uint64_t) { rows.push_back(entry_text(entries.entry())); });
        if (!survey) return std::unexpected(survey.error());
        return {};
      });
}

}  // namespace keyleaf::dataset
