// Records, where a key has many values: in an index with duplicates, and in a secondary index.
#include "index/records.h"

namespace keyleaf::index {
namespace {

Bounds just(Key key) { return Bounds::of({key, key}); }

}  // namespace

Key Records::next_stored_key(Key key) {
  return sequenced_key(key, context_.state.next_sequence++, key_buffer_);
}

Value Records::record_in_base(Key stored) {
  const std::int32_t base_key = base_key_of(stored.integer());
  if (const auto payload = base_->structure_.seek(Key(base_key), kNoLane)) {
    const std::string_view record = base_->values_.load(*payload);
    const bool whole = record.size() == layout_.fields * sizeof(std::int32_t);
    if (whole && entry_for(layout_, record) == stored.integer()) return {record, true};
  }
  fail(ErrorCode::kDataLoss,
       "the secondary index disagrees with its base about key {} (drop it, and create it again)",
       base_key);
}

// Leaves in `value` the one that the operation expects if there is one, and else the first.
Records::Matches Records::match(const Operation& operation, std::string& value) {
  const bool compares = takes_expected(operation.action);
  const bool keys_only = operation.action == Action::kInsert;
  Matches matches;
  bool equal = false;
  Cursor cursor{.bounds = stored_bounds(layout_, just(operation.key)), .expected = 1};
  scan(cursor, keys_only, [&](Key /*key*/, Value held) {
    equal = compares && held.bytes == operation.expected.bytes;
    if (!std::exchange(matches.any, true) || equal) value.assign(held.bytes);
    return compares && !equal;
  });
  if (equal) matches.expected = std::move(cursor.last);
  return matches;
}

void Records::run_on_many(const Operation& operation, bool outcomes_only, Answers& answers) {
  const auto& [action, key, fresh, expected] = operation;
  std::string held;
  const Matches matches = match(operation, held);
  const auto answer = [&](Outcome outcome, std::uint64_t deleted = 0) {
    Answer made{.outcome = outcome, .deleted = deleted};
    made.value_omitted = !outcomes_only && !has_room(answers, held.size());
    if (!outcomes_only && !made.value_omitted) made.value = Value{held, layout_.fields != 0};
    answers.add(made);
  };

  if (action == Action::kInsert || (action == Action::kInsertIfAbsent && !matches.any)) {
    const Key stored = next_stored_key(key);
    structure_.seek(stored, kNoLane);
    structure_.put(values_.store(stored, fresh.bytes));
    return answers.add({matches.any ? Outcome::kAppended : Outcome::kInserted});
  }
  if (!matches.any) return answers.add({Outcome::kNotFound});
  if (action == Action::kSearch) return answer(Outcome::kFound);
  if (action == Action::kInsertIfAbsent) return answer(Outcome::kExists);
  if (action == Action::kDelete) return answer(Outcome::kDeleted, erase_range(just(key)));
  if (!matches.expected) return answer(Outcome::kMismatch);

  const Key stored = matches.expected->view();
  values_.release(structure_.seek(stored, kNoLane).value_or(Payload{}));
  if (action == Action::kCompareAndSwap) {
    structure_.put(values_.store(stored, fresh.bytes));
    return answers.add({Outcome::kReplaced});
  }
  structure_.erase();
  answer(Outcome::kDeleted, 1);
}

}  // namespace keyleaf::index
