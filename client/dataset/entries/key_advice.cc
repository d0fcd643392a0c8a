#include "dataset/entries/key_advice.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <set>

#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

struct ColumnFitness {
  bool has_gaps = false;
  bool has_repeats = false;
};

ColumnFitness fitness_as_key(Sample data, std::size_t column) {
  ColumnFitness fitness;
  std::set<std::string_view> seen;
  for (const SampleRow& row : data) {
    if (row.cells.empty() || row.may_be_comment) continue;
    if (column >= row.cells.size() || row.cells[column].empty()) {
      fitness.has_gaps = true;
    } else if (!seen.insert(row.cells[column]).second) {
      fitness.has_repeats = true;
    }
  }
  return fitness;
}

// The first, counted from 1, that has another cell in every row.
std::optional<std::size_t> identifying_column(Sample data) {
  for (std::size_t column = 0; !data.empty() && column < data[0].cells.size(); ++column) {
    const ColumnFitness fitness = fitness_as_key(data, column);
    if (!fitness.has_gaps && !fitness.has_repeats) return column + 1;
  }
  return std::nullopt;
}

}  // namespace

KeyAdvice advise_on_keys(Sample data, const KeyChoice& choice) {
  const std::string bytes = choice.needs_header_flag ? "--key bytes --header" : "--key bytes";
  const ColumnFitness fitness = fitness_as_key(data, choice.column);
  const bool loses_rows = fitness.has_gaps || (fitness.has_repeats && !choice.duplicates);
  const std::optional<std::size_t> other = loses_rows ? identifying_column(data) : std::nullopt;

  KeyAdvice advice{
      .for_text_keys =
          fmt::format("use {} for text keys, or --key-column for another column", bytes),
      .for_missing_keys =
          "--skip-bad-rows leaves such rows out, and --key-column chooses another column"};
  if (other) {
    advice.for_text_keys =
        fmt::format("use {} --key-column {}, since column {} has {}", bytes, *other,
                    choice.column + 1, fitness.has_gaps ? "empty cells" : "repeats");
    if (fitness.has_gaps) advice.for_missing_keys = advice.for_text_keys;
  } else if (fitness.has_repeats && !choice.duplicates) {
    advice.for_text_keys =
        fmt::format("use {} --duplicates, since the keys are text and repeat", bytes);
  }
  return advice;
}

bool labels_a_total(std::string_view cell) {
  constexpr std::size_t kLongestLabel = 16;
  if (cell.size() > kLongestLabel || cell.find_first_of("tTsS") == std::string_view::npos)
    return false;
  std::string label = ascii_lowercase(trimmed(cell));
  if (label.ends_with(':')) label.pop_back();
  return label == "total" || label == "totals" || label == "grand total" || label == "subtotal" ||
         label == "sum";
}

}  // namespace keyleaf::dataset
