#include "index/records.h"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "index/counter.h"
#include "index/look_up.h"

namespace keyleaf::index {

// NOLINTNEXTLINE(misc-no-recursion): once, for the base of a secondary index.
bool look_up(Context& context, const Key& key, std::string& value) {
  const Layout& layout = context.layout;
  const bool integer = layout.key_type == KeyType::kInteger;
  const bool is_plain = context.filter == nullptr;
  if (is_plain && layout.kind == IndexKind::kHash) {
    return integer ? look_up_in_hash_table<IntegerKeys>(context, key.integer(), value)
                   : look_up_in_hash_table<ByteKeys>(context, key.bytes(), value);
  }
  if (is_plain && layout.kind == IndexKind::kBPlus && !layout.has_many_values_per_key()) {
    return integer ? look_up_in_bplus_tree<IntegerKeys>(context, key.integer(), value)
                   : look_up_in_bplus_tree<ByteKeys>(context, key.bytes(), value);
  }
  if (is_plain && layout.kind == IndexKind::kBPlus && layout.has_path()) {
    if (const std::optional<bool> found = look_up_by_path(context, key, value)) return *found;
  }
  bool found = false;
  with_records(context, [&](Records& records) { found = records.search(key, value); });
  return found;
}

bool Records::search(Key key, std::string& value) {
  if (layout_.has_many_values_per_key()) return search_many(key, value);
  const std::optional<Payload> held = seek_visible(key, kNoLane);
  if (held) value.assign(values_.load(*held));
  return held.has_value();
}

std::optional<std::size_t> Records::size_of(Key key) {
  if (!layout_.has_many_values_per_key()) {
    const std::optional<Payload> held = seek_visible(key, kNoLane);
    return held ? std::optional(values_.size_of(*held)) : std::nullopt;
  }
  const FirstValues first = first_values({Action::kSearch, key});
  if (!first.key) return std::nullopt;
  const auto [store, payload] = locate(first);
  return store.size_of(payload);
}

[[gnu::flatten]] void Records::run(const Batch& batch, const Batch::Section& section,
                                   Answers& answers, ExpectedValues& expected) {
  if (layout_.has_many_values_per_key()) {
    for (std::size_t position = section.begin; position < section.end; ++position) {
      run_on_many(batch[position], section.index, batch.outcomes_only(), answers, expected);
    }
    return;
  }
  const bool outcomes_only = batch.outcomes_only();
  std::array<Key, kLanes> keys;
  for (std::size_t first = section.begin; first < section.end; first += kLanes) {
    if (first + 1 == section.end) return run(batch, first, kNoLane, answers);
    for (std::size_t lane = 0; const Key& key : look_ahead(batch, first, section.end, keys)) {
      if (batch[first + lane].action == Action::kSearch && !outcomes_only) {
        const std::optional<Payload> held = seek_visible(key, lane);
        add_answer(held ? Outcome::kFound : Outcome::kNotFound, held ? &*held : nullptr, answers);
      } else {
        run(batch, first + lane, lane, answers);
      }
      ++lane;
    }
  }
}

void Records::warm(const Batch& batch, const Batch::Section& section) {
  if (layout_.has_many_values_per_key()) return;  // Its stored keys are not the batch's.
  std::array<Key, kLanes> keys;
  for (std::size_t first = section.begin; first < section.end; first += kLanes) {
    look_ahead(batch, first, section.end, keys);
  }
}

std::span<const Key> Records::look_ahead(const Batch& batch, std::size_t first, std::size_t end,
                                         std::array<Key, kLanes>& keys) {
  const std::span<Key> lanes = std::span(keys).first(std::min(kLanes, end - first));
  for (Key& key : lanes) key = batch[first++].key;
  structure_.look_ahead(lanes);
  return lanes;
}

void Records::add_answer(Outcome outcome, const Payload* shown, Answers& answers) {
  const std::uint64_t deleted = outcome == Outcome::kDeleted ? 1 : 0;
  if (shown == nullptr || !has_room(answers, values_.size_of(*shown))) {
    return answers.add({outcome, std::nullopt, shown != nullptr, deleted});
  }
  answers.add({outcome, as_value(values_.load(*shown)), false, deleted});
}

// All of it is inlined, so that no small struct is stored by its members and then loaded whole.
// Such a load must wait for every earlier store, and so for cache misses that could have
// overlapped.
[[gnu::noinline, gnu::flatten]] void Records::run(const Batch& batch, std::size_t position,
                                                  std::size_t lane, Answers& answers) {
  const Operation operation = batch[position];
  const bool outcomes_only = batch.outcomes_only();
  if (operation.action == Action::kIncrement)
    return increment(operation, lane, outcomes_only, answers);
  std::optional<Payload> held = structure_.seek(operation.key, lane);
  if (operation.action == Action::kSearch && held && is_hidden(operation.key)) held.reset();
  const Outcome outcome = decide(operation, held);
  const bool stores = outcome == Outcome::kReplaced || outcome == Outcome::kInserted;
  if (stores && veto_ && !is_permitted(operation, answers)) return;
  const bool shows = held && !stores && !outcomes_only && outcome != Outcome::kLifetimeSet;
  add_answer(outcome, shows ? &*held : nullptr, answers);
  if (stores) write(operation.key, held, as_value(operation.value.bytes));
  if (outcome == Outcome::kDeleted) write(operation.key, held, std::nullopt);
}

[[gnu::noinline]] bool Records::is_permitted(const Operation& operation, Answers& answers) {
  const std::string_view index = veto_(operation.key, operation.value);
  if (index.empty()) return true;
  answers.add({.outcome = Outcome::kNotUnique,
               .unique_index = has_room(answers, index.size()) ? index : ""});
  return false;
}

void Records::increment(const Operation& operation, std::size_t lane, bool outcomes_only,
                        Answers& answers) {
  const std::optional<Payload> held = structure_.seek(operation.key, lane);
  std::optional<std::int64_t> count = 0;
  if (held) {
    const bool is_short = values_.size_of(*held) <= kMaxCounterBytes;
    count = is_short ? parse_counter(values_.load(*held)) : std::nullopt;
  }
  if (!count) return answers.add({Outcome::kNotANumber});
  if (__builtin_add_overflow(*count, parse_counter(operation.value.bytes).value_or(0), &*count)) {
    return answers.add({Outcome::kOverflow});
  }
  const fmt::format_int text(*count);
  const Value sum{{text.data(), text.size()}};
  write(operation.key, held, sum);
  // It is never left out: a caller could not read it again.
  answers.add({Outcome::kIncremented, outcomes_only ? std::nullopt : std::optional(sum)});
}

void Records::write(Key key, const std::optional<Payload>& held,
                    const std::optional<Value>& coming) {
  if (observer_) {
    Change change{key, coming};
    if (held && going_ == Going::kNeeded) change.going = as_value(values_.load(*held));
    observer_(change);
  }
  if (held) values_.release(*held);
  if (coming) {
    structure_.put(values_.store(key, coming->bytes));
  } else {
    structure_.erase();
  }
}

Outcome Records::decide(const Operation& operation, const std::optional<Payload>& held) {
  const Action action = operation.action;
  if (!held) {
    const bool inserts = action == Action::kInsert || action == Action::kInsertIfAbsent;
    return inserts ? Outcome::kInserted : Outcome::kNotFound;
  }
  if (action == Action::kSearch) return Outcome::kFound;
  if (action == Action::kInsertIfAbsent) return Outcome::kExists;
  if (action == Action::kSetLifetime) return Outcome::kLifetimeSet;
  if (takes_expected(action) && !holds(*held, operation.expected.bytes)) return Outcome::kMismatch;
  return takes_value(action) ? Outcome::kReplaced : Outcome::kDeleted;
}

std::uint64_t Records::erase_range(const Bounds& bounds, const Observer& each, Going going) {
  const std::uint64_t before = context_.state.records;
  structure_.tree().erase_range(stored_bounds(layout_, bounds), [&](Key key, Payload payload) {
    if (each) {
      Change change{key};
      if (going == Going::kNeeded) change.going = as_value(values_.load(payload));
      each(change);
    }
    values_.release(payload);
  });
  return before - context_.state.records;
}

void Records::append(Key key, std::string_view value, double fill) {
  const Key stored = layout_.duplicates ? next_stored_key(key) : key;
  structure_.tree().append(stored, values_.store(stored, value), fill);
}

}  // namespace keyleaf::index
