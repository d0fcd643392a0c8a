#include "core/support/model.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

#include "core/support/documents.h"

namespace keyleaf::testing {

ModelAnswer ModelAnswer::of(const Answer& answer) {
  if (!answer.value) return {answer.outcome, std::nullopt, answer.deleted};
  return {answer.outcome, std::string(answer.value->bytes), answer.deleted};
}

KeyRange ModelRange::view() const {
  KeyRange range;
  if (start) range.start = testing::view(*start);
  if (end) range.end = testing::view(*end);
  if (prefix) range.prefix = *prefix;
  return range;
}

bool ModelRange::contains(const TestKey& key) const {
  return (!start || *start <= key) && (!end || key <= *end) &&
         (!prefix || std::get<std::string>(key).starts_with(*prefix));
}

std::vector<std::string> ModelIndex::get(const TestKey& key) const {
  std::vector<std::string> values;
  for (auto [record, end] = records_.equal_range(key); record != end; ++record) {
    values.push_back(record->second);
  }
  return values;
}

ModelAnswer ModelIndex::run(const ModelOperation& operation, const ModelClock& clock) {
  const auto& [ttl, lease, keep] = operation.lifetime;
  if (lease != LeaseId::kNone && !clock.leases.contains(lease)) return {Outcome::kNoLease};
  const bool was_present = records_.contains(operation.key);
  ModelAnswer answer =
      operation.action == Action::kIncrement ? increment(operation) : run_plain(operation);
  const bool sets = answer.outcome == Outcome::kReplaced || answer.outcome == Outcome::kLifetimeSet;
  if (was_present == records_.contains(operation.key) && (!sets || keep)) return answer;
  ends_.erase(operation.key);
  if (ttl) ends_.emplace(operation.key, clock.now + *ttl);
  if (lease != LeaseId::kNone) ends_.emplace(operation.key, lease);
  return answer;
}

void ModelIndex::expire(const ModelClock& clock) {
  std::erase_if(ends_, [&](const auto& entry) {
    const auto* const lease = std::get_if<LeaseId>(&entry.second);
    const bool has_ended = lease != nullptr ? !clock.leases.contains(*lease)
                                            : std::get<ModelClock::Time>(entry.second) <= clock.now;
    return has_ended && records_.erase(entry.first) > 0;
  });
}

// The dice make only small numbers.
ModelAnswer ModelIndex::increment(const ModelOperation& operation) {
  const auto held = records_.find(operation.key);
  const std::string text = held != records_.end() ? held->second : "0";
  const long long count = std::strtoll(text.c_str(), nullptr, 10);
  if (std::to_string(count) != text) return {Outcome::kNotANumber};
  std::string sum = std::to_string(count + std::stoll(operation.value));
  run_plain({Action::kInsert, operation.key, sum});
  return {Outcome::kIncremented, std::move(sum)};
}

ModelAnswer ModelIndex::run_plain(const ModelOperation& operation) {
  const auto& [action, key, value, expected, lifetime] = operation;
  const auto [first, end] = records_.equal_range(key);
  const bool present = first != end;
  if ((action == Action::kInsert && options_.duplicates) ||
      (!present && takes_value(action) && !takes_expected(action))) {
    if (would_repeat(operation)) return {Outcome::kNotUnique};
    records_.emplace(key, value);
    return {present ? Outcome::kAppended : Outcome::kInserted};
  }
  if (!present) return {Outcome::kNotFound};
  const std::string held = first->second;
  if (action == Action::kSearch) return {Outcome::kFound, held};
  if (action == Action::kInsertIfAbsent) return {Outcome::kExists, held};
  if (action == Action::kSetLifetime) return {Outcome::kLifetimeSet};
  if (action == Action::kDelete) return {Outcome::kDeleted, held, records_.erase(key)};

  const auto chosen = std::find_if(first, end, [&](const auto& record) {
    return !takes_expected(operation.action) || record.second == operation.expected;
  });
  if (chosen == end) return {Outcome::kMismatch, held};
  if (takes_value(action)) {
    if (would_repeat(operation)) return {Outcome::kNotUnique};
    chosen->second = value;
    return {Outcome::kReplaced};
  }
  records_.erase(chosen);
  return {Outcome::kDeleted, expected, 1};
}

bool ModelIndex::would_repeat(const ModelOperation& operation) const {
  for (const IndexOptions& secondary : unique_) {
    const std::set<ListedKey> wanted = keys_of(secondary, operation.value);
    for (const auto& [key, value] : records_) {
      const auto is_wanted = [&](const ListedKey& held) { return wanted.contains(held); };
      if (key != operation.key && std::ranges::any_of(keys_of(secondary, value), is_wanted)) {
        return true;
      }
    }
  }
  return false;
}

ModelIndex ModelIndex::secondary(const IndexOptions& options) const {
  ModelIndex listed({.duplicates = true});
  for (const Listing& each : listings_of(options, rows())) {
    listed.records_.emplace(each.key, each.value);
  }
  return listed;
}

std::uint64_t ModelIndex::erase(const ModelRange& range) {
  std::erase_if(ends_, [&](const auto& end) { return range.contains(end.first); });
  return std::erase_if(records_, [&](const auto& record) { return range.contains(record.first); });
}

Rows ModelIndex::rows(const ModelRange& range) const {
  Rows rows;
  for (const auto& [key, value] : records_) {
    if (range.contains(key)) rows.emplace_back(key, value);
  }
  return rows;
}

TestKey Dice::key(const IndexOptions& options, std::uint64_t number) {
  const auto near_zero = static_cast<std::int64_t>(number) - 100;
  if (options.fields) return near_zero;
  if (options.key_type == KeyType::kInteger) {
    if (number == 0) return std::numeric_limits<std::int64_t>::min();
    if (number == 1) return std::numeric_limits<std::int64_t>::max();
    // Some collide in all their low bits.
    return number % 8 == 0 ? near_zero * (std::int64_t{1} << 32) : near_zero;
  }
  // Empty keys, keys that are prefixes of others, NUL, 0xFF, and long shared prefixes.
  if (number < 8) return std::string(number / 2, number % 2 == 0 ? '\0' : '\xFF');
  const std::array<std::string, 4> stems{"", "user:profile:", std::string(3, '\xFF'),
                                         std::string(limits::kMaxKeyBytes - 8, 'k')};
  return fmt::format("{}{}", stems.at(number / 64 % stems.size()), number);
}

std::string Dice::value(const IndexOptions& options, const TestKey& key) {
  if (options.fields) {
    std::vector<std::int32_t> record(*options.fields);
    std::ranges::generate(record, [&] { return static_cast<std::int32_t>(below(21)) - 10; });
    record[0] = static_cast<std::int32_t>(std::get<std::int64_t>(key));
    return fields(record);
  }
  const std::uint64_t kind = below(100);
  std::size_t size = below(60);
  if (kind < 10) size = below(2200);
  if (kind < 1) size = below(13000);
  std::string bytes(size, static_cast<char>(random_()));
  if (size > 0) bytes[below(size)] = static_cast<char>(random_());
  return bytes;
}

ModelOperation Dice::operation(const ModelIndex& index, unsigned growth) {
  constexpr std::array kStores{Action::kInsert, Action::kInsert, Action::kInsertIfAbsent,
                               Action::kCompareAndSwap};
  constexpr std::array kRemovals{Action::kDelete, Action::kDelete, Action::kDelete,
                                 Action::kDeleteIfEqual};
  ModelOperation made{(below(100) < growth ? kStores : kRemovals).at(below(4)),
                      key(index.options(), below(distinct_keys_))};
  if (below(5) == 0) made.action = Action::kSearch;
  made.value =
      index.holds_documents() ? random_document(random_) : value(index.options(), made.key);
  const std::vector<std::string> held = index.get(made.key);
  made.expected = held.empty() || below(2) == 0 ? made.value : held[below(held.size())];
  // Or no key would ever gather many values.
  if (held.size() > 1 && made.action == Action::kDelete && below(10) != 0)
    made.action = Action::kDeleteIfEqual;
  return made;
}

ModelOperation Dice::operation(const ModelIndex& index, unsigned growth, const ModelClock& clock) {
  ModelOperation made = operation(index, growth);
  if (index.options().duplicates || !takes_value(made.action)) return made;
  const std::uint64_t roll = below(10);
  if (roll == 0) made.action = Action::kSetLifetime;
  if (roll == 1 && !index.options().fields) {
    made = {Action::kIncrement, made.key, std::to_string(static_cast<int>(below(21)) - 10)};
  }
  made.lifetime.keep = below(4) == 0;
  if (below(4) == 0) {
    made.lifetime.ttl = std::chrono::minutes(30 + 60 * below(6));
  } else if (below(8) == 0 && !clock.leases.empty()) {
    const auto lease =
        std::next(clock.leases.begin(), static_cast<int>(below(clock.leases.size())));
    made.lifetime.lease = below(10) == 0 ? LeaseId{1ULL << 62U} : lease->first;
  }
  return made;
}

ModelRange Dice::range(const IndexOptions& options, bool narrow) {
  const std::uint64_t first = below(distinct_keys_);
  ModelRange range{key(options, first),
                   key(options, narrow ? first + below(40) : below(distinct_keys_))};
  if (narrow) return range;
  if (options.key_type == KeyType::kBytes && below(2) == 0) {
    const std::string some = std::get<std::string>(key(options, below(distinct_keys_)));
    range.prefix = some.substr(0, some.size() - std::min(some.size(), below(3)));
  }
  if (below(3) == 0) range.start.reset();
  if (below(3) == 0) range.end.reset();
  return range;
}

}  // namespace keyleaf::testing
