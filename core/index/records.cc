#include "index/records.h"

#include <algorithm>
#include <array>

namespace keyleaf::index {

bool Records::search(Key key, std::string& value) {
  if (layout_.has_many_values_per_key()) return match({Action::kSearch, key}, value).any;
  const std::optional<Payload> held = structure_.seek(key, kNoLane);
  if (held) value.assign(values_.load(*held));
  return held.has_value();
}

void Records::run(const Batch& batch, const Batch::Section& section, Answers& answers) {
  if (layout_.has_many_values_per_key()) {
    for (std::size_t position = section.begin; position < section.end; ++position) {
      run_on_many(batch[position], batch.outcomes_only(), answers);
    }
    return;
  }
  std::array<Key, kLanes> keys;
  for (std::size_t first = section.begin; first < section.end; first += kLanes) {
    const std::size_t lanes = std::min(kLanes, section.end - first);
    if (lanes == 1) return run(batch[first], kNoLane, batch.outcomes_only(), answers);
    for (std::size_t lane = 0; lane < lanes; ++lane) keys[lane] = batch[first + lane].key;
    structure_.look_ahead(std::span(keys).first(lanes));
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      run(batch[first + lane], lane, batch.outcomes_only(), answers);
    }
  }
}

void Records::run(const Operation& operation, std::size_t lane, bool outcomes_only,
                  Answers& answers) {
  const std::optional<Payload> held = structure_.seek(operation.key, lane);
  const Outcome outcome = decide(operation, held);

  const bool removes = outcome == Outcome::kReplaced || outcome == Outcome::kDeleted;
  const bool stores = outcome == Outcome::kReplaced || outcome == Outcome::kInserted;

  Answer answer{.outcome = outcome, .deleted = outcome == Outcome::kDeleted ? 1U : 0U};
  if (held && !stores && !outcomes_only) {
    answer.value_omitted = !has_room(answers, values_.size_of(*held));
    if (!answer.value_omitted) answer.value = value_of(operation.key, *held);
  }
  answers.add(answer);

  if (observer_ && (removes || stores)) {
    observer_(removes ? values_.load(*held) : "", stores ? operation.value.bytes : "");
  }
  if (removes) values_.release(*held);
  if (stores) {
    structure_.put(values_.store(operation.key, operation.value.bytes));
  } else if (removes) {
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
  if (takes_expected(action) && values_.load(*held) != operation.expected.bytes) {
    return Outcome::kMismatch;
  }
  return takes_value(action) ? Outcome::kReplaced : Outcome::kDeleted;
}

std::uint64_t Records::erase_range(const Bounds& bounds) {
  const std::uint64_t before = context_.state.records;
  structure_.tree().erase_range(stored_bounds(layout_, bounds),
                                [this](Key /*key*/, Payload payload) {
                                  if (observer_) observer_(values_.load(payload), "");
                                  values_.release(payload);
                                });
  return before - context_.state.records;
}

void Records::append(Key key, std::string_view value, double fill) {
  const Key stored = layout_.duplicates ? next_stored_key(key) : key;
  structure_.tree().append(stored, values_.store(stored, value), fill);
}

}  // namespace keyleaf::index
