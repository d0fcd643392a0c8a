#include "index/records.h"

#include <algorithm>
#include <array>

namespace keyleaf::index {

bool Records::search(Key key, std::string& value) {
  const std::optional<Payload> held = structure_.seek(key, kNoLane);
  if (held) value.assign(values_.load(*held));
  return held.has_value();
}

void Records::run(const Batch& batch, const Batch::Section& section, Answers& answers) {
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

  if (!held || outcome == Outcome::kReplaced || outcomes_only) {
    answers.add({outcome});
  } else if (answers.values().size() + ValueStore::size_of(*held) > limits::kMaxAnswerBytes) {
    answers.add({.outcome = outcome, .value_omitted = true});
  } else {
    answers.add({outcome, value_of(*held)});
  }

  if (outcome == Outcome::kReplaced || outcome == Outcome::kDeleted) values_.release(*held);
  if (outcome == Outcome::kInserted || outcome == Outcome::kReplaced) {
    structure_.put(values_.store(operation.key, operation.value.bytes));
  }
  if (outcome == Outcome::kDeleted) structure_.erase();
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
  structure_.erase_range(bounds,
                         [this](Key /*key*/, Payload payload) { values_.release(payload); });
  return before - context_.state.records;
}

}  // namespace keyleaf::index
