// Records, where a key has many values: in an index with duplicates, and in a secondary index.
#include "index/records.h"

namespace keyleaf::index {
namespace {

// An operation compares this many of a key's values by itself, before it turns to ExpectedValues.
constexpr std::size_t kFewValues = 32;

Bounds just(Key key) { return Bounds::of({key, key}); }

}  // namespace

Key Records::next_stored_key(Key key) {
  return sequenced_key(key, context_.state.next_sequence++, key_buffer_);
}

// Parsing a document again would cost more than finding it, so that is left to a check.
Payload Records::payload_in_base(Key stored) {
  const Key base_key = base_key_of(layout_, stored);
  if (const auto payload = base_->structure_.seek(base_key, kNoLane)) {
    if (layout_.has_path()) return *payload;
    const std::string_view record = base_->values_.load(*payload);
    const bool whole = record.size() == layout_.fields * sizeof(std::int32_t);
    if (whole && entry_for(layout_, record) == stored.integer()) return *payload;
  }
  fail(ErrorCode::kDataLoss,
       "the secondary index disagrees with its base about key {} (drop it, and create it again)",
       quote(base_key));
}

bool Records::search_many(Key key, std::string& value) {
  const FirstValues first = first_values({Action::kSearch, key});
  if (first.key) value.assign(value_of(first.key->view(), {first.payload, first.is_link}).bytes);
  return first.key.has_value();
}

Records::FirstValues Records::first_values(const Operation& operation) {
  FirstValues first;
  std::size_t compared = 0;
  std::optional<OwnedKey> last_hidden;  // Only a secondary index hides any of many values.
  const auto take = [&](const Row& row) {
    if (is_hidden(row.key)) {
      ++hidden_;
      last_hidden.emplace(row.key);
      return true;
    }
    if (!first.key) {
      first.key.emplace(row.key);
      first.payload = row.payload.bytes;
      first.is_link = row.payload.is_link;
    }
    if (!takes_expected(operation.action)) return false;
    if (holds(row.payload, operation.expected.bytes)) first.expected = sequence_of(row.key);
    return !first.expected && ++compared < kFewValues;
  };
  Cursor cursor{.bounds = stored_bounds(layout_, just(operation.key)), .expected = 1};
  std::string sortable;
  if (context_.filter != nullptr) append_sortable(sortable, layout_.user_key_type, operation.key);
  if (const auto known = hidden_through_.find(sortable); known != hidden_through_.end()) {
    cursor.bounds.raise_lower(known->second.view(), false);
  }
  first.more =
      structure_.scan(cursor, [&](std::span<const Row> rows) { return take_rows(rows, take); });
  if (last_hidden) hidden_through_.insert_or_assign(sortable, *last_hidden);
  return first;
}

// Walks on from where the batch's earlier operations on the key stopped.
std::optional<std::uint64_t> Records::find_expected(const Operation& operation,
                                                    ExpectedValues::OfKey& known) {
  const std::string_view sought = operation.expected.bytes;
  if (const auto sequence = known.first(sought)) return sequence;
  const auto take = [&](const Row& row) {
    std::optional<std::string_view> value;
    if (known.expects_size(values_.size_of(row.payload))) value = values_.load(row.payload);
    known.note(sequence_of(row.key), value);
    return value != sought;
  };
  Cursor cursor{.bounds = stored_bounds(layout_, just(operation.key))};
  cursor.bounds.raise_lower(sequenced_key(operation.key, known.frontier(), key_buffer_), true);
  structure_.scan(cursor, [&](std::span<const Row> rows) { return take_rows(rows, take); });
  return known.first(sought);
}

// Swaps or deletes the value that the operation expects.
void Records::change_value(const Operation& operation, std::uint64_t sequence,
                           ExpectedValues::OfKey* known) {
  const Key stored = sequenced_key(operation.key, sequence, key_buffer_);
  const std::optional<Payload> held = structure_.seek(stored, kNoLane);
  if (!held) fail_misplaced(context_.state.root);
  values_.release(*held);
  if (known != nullptr) known->removed(sequence, operation.expected.bytes);
  if (operation.action != Action::kCompareAndSwap) return structure_.erase();
  structure_.put(values_.store(stored, operation.value.bytes));
  if (known != nullptr) known->stored(sequence, operation.value.bytes);
}

std::pair<ValueStore&, Payload> Records::locate(const FirstValues& first) {
  if (base_ == nullptr) return {values_, {first.payload, first.is_link}};
  return {base_->values_, payload_in_base(first.key->view())};
}

// Of an operation that takes effect.
void Records::tell_observer(const Operation& operation) {
  if (!observer_) return;
  Change change{operation.key};
  if (takes_value(operation.action)) change.coming = as_value(operation.value.bytes);
  if (takes_expected(operation.action)) change.going = as_value(operation.expected.bytes);
  observer_(change);
}

// The value is read only if it is wanted and fits, and lasts until the next is read.
Answer Records::show_first(Outcome outcome, const FirstValues& first, bool outcomes_only,
                           const Answers& answers) {
  Answer answer{outcome};
  if (outcomes_only) return answer;
  const auto [store, payload] = locate(first);
  answer.value_omitted = !has_room(answers, store.size_of(payload));
  if (answer.value_omitted) return answer;
  answer.value = as_value(store.load(payload));
  if (base_ != nullptr) answer.base_key = base_key_of(layout_, first.key->view());
  return answer;
}

void Records::run_on_many(const Operation& operation, std::string_view index, bool outcomes_only,
                          Answers& answers, ExpectedValues& expected) {
  const Action action = operation.action;
  const Key& key = operation.key;
  const FirstValues first = first_values(operation);
  const auto show = [&](Outcome outcome) {
    return show_first(outcome, first, outcomes_only, answers);
  };

  if (action == Action::kInsert || (action == Action::kInsertIfAbsent && !first.key)) {
    tell_observer(operation);
    const Key stored = next_stored_key(key);
    structure_.seek(stored, kNoLane);
    structure_.put(values_.store(stored, operation.value.bytes));
    return answers.add({first.key ? Outcome::kAppended : Outcome::kInserted});
  }
  if (!first.key) return answers.add({Outcome::kNotFound});
  if (action == Action::kSearch) return answers.add(show(Outcome::kFound));
  if (action == Action::kInsertIfAbsent) return answers.add(show(Outcome::kExists));
  if (action == Action::kDelete) {
    Answer answer = show(Outcome::kDeleted);
    tell_observer(operation);
    answer.deleted = erase_range(just(key));
    if (auto* known = expected.find(index, key)) known->removed_all(context_.state.next_sequence);
    return answers.add(answer);
  }

  std::optional<std::uint64_t> sequence = first.expected;
  if (!sequence && first.more) sequence = find_expected(operation, expected.of(index, key));
  if (!sequence) return answers.add(show(Outcome::kMismatch));
  tell_observer(operation);
  change_value(operation, *sequence, expected.find(index, key));
  if (action == Action::kCompareAndSwap) return answers.add({Outcome::kReplaced});

  Answer answer{.outcome = Outcome::kDeleted, .deleted = 1};
  const std::string_view gone = operation.expected.bytes;
  answer.value_omitted = !outcomes_only && !has_room(answers, gone.size());
  if (!outcomes_only && !answer.value_omitted) answer.value = Value{gone, layout_.fields != 0};
  answers.add(answer);
}

}  // namespace keyleaf::index
