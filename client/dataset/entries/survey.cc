#include "dataset/entries/survey.h"

#include <fmt/core.h>

#include <compare>
#include <utility>

#include "dataset/entries/entry_sorter.h"
#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

// Sorts the keys, each with its line and spelling, so that it takes bounded memory.
Result<> check_spellings(EntrySource& source) {
  if (Result<> again = source.restart(source.rows().first_line()); !again) return again;
  EntrySorter sorter;
  Result<> gathered = source.for_each([&](const EntryView& entry) {
    const std::string_view odd = source.key_spelling();
    const std::string spelling =
        odd.empty() ? std::to_string(std::get<std::int64_t>(entry.key)) : std::string(odd);
    return sorter.add({entry.key, fmt::format("{} {}", source.rows().line(), spelling)});
  });
  if (!gathered) return gathered;

  std::optional<client::KeyView> key;
  std::string first;
  const auto line_of = [](std::string_view note) { return note.substr(0, note.find(' ')); };
  const auto spelling_of = [](std::string_view note) { return note.substr(note.find(' ') + 1); };
  return sorter.drain([&](const EntryView& entry) -> Result<> {
    if (std::exchange(key, entry.key) != entry.key) first = entry.value;
    if (spelling_of(entry.value) == spelling_of(first)) return {};
    return bad_input(fmt::format(
        "{}:{}: key {} is the same integer as {} on line {} (spell them alike if they are one key; "
        "if not, {})",
        source.rows().file_name(), line_of(entry.value), cited(spelling_of(entry.value)),
        cited(spelling_of(first)), line_of(first), source.advice_on_text_keys()));
  });
}

}  // namespace

Result<TableSurvey> survey_entries(EntrySource& source,
                                   const std::function<void(std::uint64_t)>& on_row) {
  TableSurvey survey;
  KeptKey previous;
  bool has_odd_spellings = false;
  Result<bool> more = source.next();
  for (; more.value_or(false); more = source.next()) {
    const client::KeyView key = source.key();
    const auto order = previous.get() <=> key;
    if (std::is_gt(order)) survey.in_key_order = false;
    if (std::is_eq(order)) survey.repeats_a_key = true;
    previous.set(key);
    has_odd_spellings = has_odd_spellings || !source.key_spelling().empty();
    on_row(++survey.rows);
  }
  if (!more) return std::unexpected(more.error());
  survey.bad_rows = source.rows().rejected();
  const bool keys_may_meet = !survey.in_key_order || survey.repeats_a_key;
  if (!has_odd_spellings || !keys_may_meet) return survey;
  if (Result<> apart = check_spellings(source); !apart) return std::unexpected(apart.error());
  return survey;
}

}  // namespace keyleaf::dataset
