// Integers as spreadsheets save them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "dataset/diagnostics.h"

namespace keyleaf::dataset {

// Without blanks, and without the apostrophe or ="..." that keeps a cell from being a formula.
std::string_view bare_cell(std::string_view cell);

// Reads 12, 12.0, 12,0, 1.2E+3, 1,234,567 and 1 234. Refuses fractions, and what could be either
// of two numbers: 1.000 without a `decimal_mark`, and 1.23457E+11, whose last digits are lost.
Result<std::int64_t> parse_spreadsheet_integer(std::string_view cell,
                                               std::optional<char> decimal_mark);

}  // namespace keyleaf::dataset
