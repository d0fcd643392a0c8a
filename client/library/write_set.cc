#include "write_set.h"

#include <algorithm>
#include <charconv>
#include <ranges>
#include <string>
#include <utility>

#include "key_ranges.h"

namespace keyleaf::client {
namespace {

// As on the server, only the shortest spelling of a number is one.
std::optional<std::int64_t> counter_in(const Value& value) {
  const auto* text = std::get_if<std::string>(&value);
  if (text == nullptr) return std::nullopt;
  std::int64_t number = 0;
  std::from_chars(text->data(), text->data() + text->size(), number);
  if (std::to_string(number) != *text) return std::nullopt;
  return number;
}

}  // namespace

std::unexpected<Error> impossible_write(Outcome outcome, const std::string& unique_index) {
  std::string cause = "a write cannot be done";
  if (outcome == Outcome::kNotANumber) cause = "a value to increment is not a 64-bit integer";
  if (outcome == Outcome::kOverflow) cause = "a counter would overflow";
  if (outcome == Outcome::kNoLease) cause = "the lease for a key has ended";
  if (outcome == Outcome::kNotUnique)
    cause = "a value would repeat a key of the unique index \"" + unique_index + '"';
  return fail(ErrorCode::kFailedPrecondition, cause + ", so the transaction changed nothing");
}

auto WriteSet::changes_in(const KeyRange& range) const {
  const std::optional<Key> lowest = lower_end(range);
  const auto first = lowest ? keys_.lower_bound(*lowest) : keys_.begin();
  const auto is_outside = [&](const auto& change) { return !contains(range, change.first); };
  return std::ranges::subrange(first, std::find_if(first, keys_.end(), is_outside));
}

void WriteSet::add(const Operation& write) {
  Change& change = keys_[write.key];
  if (write.action == Action::kIncrement) return change.steps.push_back(write.by);
  change.replaces = true;
  change.steps.clear();
  change.value.reset();
  if (write.action == Action::kInsert) change.value = write.value;
}

bool WriteSet::touches(const KeyRange& range) const { return !changes_in(range).empty(); }

bool WriteSet::settles(const Key& key) const {
  const auto change = keys_.find(key);
  return change != keys_.end() && change->second.replaces;
}

std::uint64_t WriteSet::removals_in(const KeyRange& range) const {
  std::uint64_t removals = 0;
  for (const auto& [key, change] : changes_in(range)) {
    if (!change.value && change.steps.empty()) ++removals;
  }
  return removals;
}

Result<std::optional<Value>> WriteSet::apply(const Key& key, std::optional<Value> stored) const {
  const auto found = keys_.find(key);
  if (found == keys_.end()) return stored;
  const Change& change = found->second;
  if (change.replaces) stored = change.value;
  if (change.steps.empty()) return stored;

  std::optional<std::int64_t> counter = stored ? counter_in(*stored) : 0;
  if (!counter) return impossible_write(Outcome::kNotANumber);
  for (const std::int64_t step : change.steps) {
    if (__builtin_add_overflow(*counter, step, &*counter))
      return impossible_write(Outcome::kOverflow);
  }
  return std::to_string(*counter);
}

Result<std::vector<Entry>> WriteSet::apply(const ShortRange& query,
                                           const std::vector<Entry>& stored) const {
  std::map<Key, std::optional<Value>> before;
  for (const Entry& entry : stored) before.emplace(entry.key, entry.value);
  for (const auto& [key, change] : changes_in(query.range)) before.try_emplace(key);

  // The limit is reached before any key that lies beyond what was read.
  std::vector<Entry> entries;
  while (!before.empty() && (query.limit == 0 || entries.size() < query.limit)) {
    auto next = before.extract(query.reverse ? std::prev(before.end()) : before.begin());
    auto value = apply(next.key(), std::move(next.mapped()));
    if (!value) return std::unexpected(value.error());
    if (*value) entries.push_back({std::move(next.key()), std::move(**value)});
  }
  return entries;
}

}  // namespace keyleaf::client
