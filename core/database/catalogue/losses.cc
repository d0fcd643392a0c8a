#include "database/catalogue/losses.h"

#include <fmt/ranges.h>

#include "index/keys.h"
#include "index/salvage.h"

namespace keyleaf::database {

std::string describe_losses(const index::IndexState& state) {
  std::vector<std::string> parts;
  if (state.lost_records > 0)
    parts.push_back(fmt::format("lost {} records to damage", state.lost_records));
  if (state.lost_lifetimes > 0) {
    parts.push_back(
        fmt::format("lost the lifetimes of {} keys, which no longer expire", state.lost_lifetimes));
  }
  if (state.lost_commands > 0) {
    parts.push_back(fmt::format("may lack {} writes whose log was damaged", state.lost_commands));
  }
  return fmt::format("{}", fmt::join(parts, ", and "));
}

Losses with_earlier_losses(Losses losses, const index::IndexState& state) {
  if (!state.has_losses()) return losses;
  losses.records += state.lost_records;
  index::add_problem(losses.problems, "before this, it " + describe_losses(state));
  return losses;
}

void add_losses(Losses& all, std::string_view name, const Losses& more) {
  all.records += more.records;
  for (const std::string& problem : more.problems) {
    index::add_problem(all.problems, fmt::format("index {}: {}", index::quote(name), problem));
  }
}

}  // namespace keyleaf::database
