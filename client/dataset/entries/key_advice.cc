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

bool holds_integers(Sample data, std::size_t column) {
  const ColumnFitness fitness = fitness_as_key(data, column);
  return !fitness.has_gaps && !fitness.has_repeats &&
         std::ranges::all_of(data, [column](const SampleRow& row) {
           return column >= row.cells.size() ||
                  parse_exactly<std::int64_t>(trimmed(row.cells[column]));
         });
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
  const ColumnFitness fitness = fitness_as_key(data, choice.column);
  const bool loses_rows = fitness.has_gaps || (fitness.has_repeats && !choice.duplicates);
  const std::optional<std::size_t> other = loses_rows ? identifying_column(data) : std::nullopt;

  std::string for_text = "use --key bytes for text keys, or --key-column for another column";
  if (choice.id_column && holds_integers(data, *choice.id_column)) {
    for_text = fmt::format("use --key-column {} if those ids are the keys, or else --key bytes",
                           *choice.id_column + 1);
  } else if (other) {
    for_text = fmt::format("use --key bytes --key-column {}, since column {} has {}", *other,
                           choice.column + 1, fitness.has_gaps ? "empty cells" : "repeats");
  } else if (fitness.has_repeats && !choice.duplicates) {
    for_text = "use --key bytes --duplicates, since the keys are text and repeat";
  }
  if (choice.doubtful_header) {
    for_text += fmt::format("; add --header if line {} names the columns", *choice.doubtful_header);
  }
  const std::string to_keep = other && fitness.has_gaps ? for_text : "choose another --key-column";
  return {for_text, "--skip-bad-rows leaves such rows out; to keep them, " + to_keep};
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
