// An experiment's measurements as tables.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "study/trial.h"

namespace keyleaf::study {

// Empty where a kind of index has no such counter.
using Cell = std::variant<std::monostate, std::uint64_t, double, std::string>;

struct NamedCell {
  std::string_view name;
  Cell value;
};

// All rows of a table have the same names.
using Row = std::vector<NamedCell>;
// The headings, and then the rows.
using TextTable = std::vector<std::vector<std::string>>;

// Of pages or of buckets, whichever the index has.
std::uint64_t reads_of(const client::IndexStats& stats);
std::uint64_t writes_of(const client::IndexStats& stats);
// A tree's height, or a hash's global depth.
std::uint64_t depth_of(const client::IndexStats& stats);

// A row for each phase of each trial, with every counter.
std::vector<Row> detail_rows(std::span<const Trial> trials);
// A row for each trial, narrow enough for a terminal.
std::vector<Row> summary_rows(std::span<const Trial> trials);

TextTable as_text(std::span<const Row> rows);
std::string as_csv(std::span<const Row> rows);

}  // namespace keyleaf::study
