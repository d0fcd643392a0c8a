#include "cli/suggestion.h"

#include <algorithm>
#include <map>
#include <vector>

#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

// The fewest insertions, deletions, changes and swaps of neighbours that turn one into the other.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector cost(from.size() + 1, std::vector<std::size_t>(to.size() + 1));
  for (std::size_t i = 0; i <= from.size(); ++i) {
    for (std::size_t j = 0; j <= to.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      const std::size_t change = from[i - 1] == to[j - 1] ? 0 : 1;
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

std::optional<std::string_view> nearest(std::string_view word,
                                        const std::vector<std::string_view>& names) {
  constexpr std::size_t kLongestName = 32;
  if (word.size() < 2 || word.size() > kLongestName) return std::nullopt;
  std::optional<std::string_view> best;
  std::size_t to_beat = word.size() > 4 ? 3 : 2;
  for (const std::string_view name : names) {
    const std::size_t distance = name.starts_with(word) ? 1 : edit_distance(word, name);
    if (distance >= to_beat) continue;
    to_beat = distance;
    best = name;
  }
  return best;
}

}  // namespace

std::optional<std::string_view> nearest_command(std::string_view word) {
  const std::map<std::string_view, std::string_view> in_other_stores{
      {"find", "search"}, {"add", "insert"},  {"rm", "delete"},  {"ls", "list"},
      {"scan", "range"},  {"import", "load"}, {"export", "dump"}};
  const std::string name = dataset::ascii_lowercase(word);
  if (in_other_stores.contains(name)) return in_other_stores.at(name);
  std::vector<std::string_view> names;
  for (const Command& command : all_commands()) {
    for (const std::string_view each : names_of(command)) names.emplace_back(each);
  }
  return nearest(name, names);
}

std::optional<std::string_view> nearest_option(const Command& command, std::string_view word) {
  std::vector<std::string_view> names;
  for (const Parameter* option : options_of(&command)) names.push_back(option->name);
  return nearest(dataset::ascii_lowercase(word), names);
}

}  // namespace keyleaf::cli
