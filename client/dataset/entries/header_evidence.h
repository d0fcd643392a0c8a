// Whether a row names the columns below it, judged from what those hold.
#pragma once

#include <cstdint>

#include "dataset/rows/table_start.h"

namespace keyleaf::dataset {

enum class Evidence : std::uint8_t { kHeader, kData, kNone };

// Each column votes. If its cells share a trait, such as being numbers, the row's cell is a heading
// if it lacks the trait and data if it has it. A cell that comes again below is data. Where the
// columns do not decide, words such as "name" and "date" may.
Evidence weigh_header(const SampleRow& row, Sample below);

// Whether at least half of the cells are words that often head a column.
bool has_usual_headings(const SampleRow& row);
// Whether the cells after the first are "0,1,2", as from pandas, or years such as "2019,2020".
bool has_counting_headings(const SampleRow& row);
// Whether the first column numbers the rows, from 0 or 1.
bool numbers_its_rows(Sample rows);

}  // namespace keyleaf::dataset
