// A batch is a list of operations that run in order, at one moment. An error leaves none of them,
// but an unmet condition stops only its own operation: see transaction.h. Batches and their answers
// keep their memory when cleared, so reusing them allocates nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/lease.h"
#include "keyleaf/record.h"
#include "keyleaf/revision.h"

namespace keyleaf {

// The index that needs no creating: see Database.
inline constexpr std::string_view kDefaultIndex = "default";

// The numbers are stored in the log.
//
// Where a key has many values, kInsert appends one, kDelete removes them all, and the two actions
// with `expected` work on the first that equals it.
enum class Action : std::uint8_t {
  kSearch = 1,
  kInsert = 2,          // Stores `value`, overwriting.
  kInsertIfAbsent = 3,  // Stores `value` unless the key is present.
  kCompareAndSwap = 4,  // Stores `value` if the key holds `expected`.
  kDelete = 5,
  kDeleteIfEqual = 6,  // Removes the key if it holds `expected`.
  // Adds `value` to the key's. Both are signed 64-bit integers as decimal text, with no plus sign
  // or leading zero. A missing key counts as 0, and a present one keeps its lifetime.
  kIncrement = 7,
  kSetLifetime = 8,  // Gives a present key the lifetime that it is added with.
};

constexpr bool takes_value(Action action) {
  return action == Action::kInsert || action == Action::kInsertIfAbsent ||
         action == Action::kCompareAndSwap || action == Action::kIncrement;
}

constexpr bool takes_expected(Action action) {
  return action == Action::kCompareAndSwap || action == Action::kDeleteIfEqual;
}

struct Operation {
  Action action = Action::kSearch;
  Key key;
  Value value;
  Value expected;
};

class Batch {
 public:
  // Consecutive operations on one index: those at positions [begin, end).
  struct Section {
    std::string index;
    std::size_t begin = 0;
    std::size_t end = 0;
  };

  // Directs the operations added from now on, which otherwise go to the default index.
  void use_index(std::string_view name);
  // Copies the operation's bytes. Limits are checked when the batch runs.
  void add(const Operation& operation);
  // The same, with a lifetime for the key if it is stored. Otherwise that is permanent.
  void add(const Operation& operation, const Lifetime& lifetime);
  // Asks for outcomes without the values that go with them.
  void set_outcomes_only(bool outcomes_only) { outcomes_only_ = outcomes_only; }
  void clear();

  std::size_t size() const { return steps_.size(); }
  // Of byte keys and values.
  std::size_t bytes() const { return bytes_.size(); }
  bool has_writes() const { return has_writes_; }
  bool has_lifetimes() const { return !lifetimes_.empty(); }
  Lifetime lifetime(std::size_t position) const {
    return position < lifetimes_.size() ? lifetimes_[position] : Lifetime{};
  }
  bool outcomes_only() const { return outcomes_only_; }
  std::span<const Section> sections() const { return sections_; }

  // The views last until the batch changes.
  Operation operator[](std::size_t position) const {
    const Step& step = steps_[position];
    const std::string_view key(bytes_.data() + step.offset, step.key_size);
    const std::string_view value(key.end(), step.value_size);
    const std::string_view expected(value.end(), step.expected_size);
    return {step.action, step.key_type == KeyType::kInteger ? Key(step.integer) : Key(key),
            Value{value, step.value_is_record}, Value{expected, step.expected_is_record}};
  }

 private:
  struct Step {
    std::int64_t integer;
    std::size_t offset;
    std::size_t key_size;
    std::size_t value_size;
    std::size_t expected_size;
    Action action;
    KeyType key_type;
    bool value_is_record;
    bool expected_is_record;
  };

  std::vector<Step> steps_;
  std::vector<Lifetime> lifetimes_;  // As far as the last operation that has one.
  std::vector<Section> sections_;
  std::string bytes_;
  std::string index_{kDefaultIndex};
  bool section_open_ = false;
  bool has_writes_ = false;
  bool outcomes_only_ = false;
};

enum class Outcome : std::uint8_t {
  kFound = 1,
  kNotFound = 2,  // The key is absent; nothing changed.
  kInserted = 3,
  kReplaced = 4,
  kExists = 5,    // kInsertIfAbsent found the key; nothing changed.
  kMismatch = 6,  // The key does not hold the expected value; nothing changed.
  kDeleted = 7,
  kAppended = 8,  // The key was present, and now has one more value.
  kIncremented = 9,
  kNotANumber = 10,  // kIncrement found something else; nothing changed.
  kOverflow = 11,    // The sum does not fit; nothing changed.
  kLifetimeSet = 12,
  kNoLease = 13,    // The lifetime's lease has ended; nothing changed.
  kNotUnique = 14,  // The value would repeat a key of a unique secondary index; nothing changed.
};

struct Answer {
  Outcome outcome = Outcome::kNotFound;
  // What the key held, after kFound, kExists, kMismatch and kDeleted. Of many values, the first.
  // After kIncremented, the new value.
  std::optional<Value> value;
  // Set in place of `value` when that would take the answers past limits::kMaxAnswerBytes.
  bool value_omitted = false;
  // How many values were removed.
  std::uint64_t deleted = 0;
  // With a `value` that was found in a secondary index: the key that it has in the base.
  std::optional<Key> base_key;
  // After kNotUnique, unless the answers are full: the secondary index that stood in the way.
  std::string_view unique_index;
};

// One answer for each operation of a batch.
class Answers {
 public:
  std::size_t size() const { return steps_.size(); }
  // Of the batch if it wrote, or else of the last write that it saw.
  Revision revision() const { return revision_; }
  void set_revision(Revision revision) { revision_ = revision; }
  // All the values, end to end, in order.
  std::string_view values() const { return bytes_; }
  // What counts towards limits::kMaxAnswerBytes.
  std::size_t bytes() const { return bytes_.size() + note_bytes_; }

  // The view lasts until the answers change.
  Answer operator[](std::size_t position) const {
    const Step& step = steps_[position];
    Answer answer{step.outcome, std::nullopt, step.omitted, step.deleted};
    if (step.has_value) {
      answer.value = Value{{bytes_.data() + step.offset, step.size}, step.is_record};
    }
    if (step.note == 0) return answer;
    const Key note = notes_[step.note - 1].view();
    if (step.has_value) {
      answer.base_key = note;
    } else {
      answer.unique_index = note.bytes();
    }
    return answer;
  }

  void add(const Answer& answer) {
    Step& step = steps_.emplace_back();
    step.deleted = answer.deleted;
    step.outcome = answer.outcome;
    step.omitted = answer.value_omitted;
    if (answer.base_key) step.note = add_note(*answer.base_key);
    if (!answer.unique_index.empty()) step.note = add_note(Key(answer.unique_index));
    if (!answer.value) return;
    step.offset = static_cast<std::uint32_t>(bytes_.size());
    step.size = static_cast<std::uint32_t>(answer.value->bytes.size());
    step.has_value = true;
    step.is_record = answer.value->is_record;
    bytes_.append(answer.value->bytes);
  }

  void clear() {
    steps_.clear();
    bytes_.clear();
    notes_.clear();
    note_bytes_ = 0;
  }

 private:
  struct Step {
    std::uint64_t deleted;
    std::uint32_t offset;
    std::uint32_t size;
    std::uint32_t note;  // From 1.
    Outcome outcome;
    bool has_value;
    bool is_record;
    bool omitted;
  };

  std::uint32_t add_note(Key note);

  std::vector<Step> steps_;
  std::string bytes_;
  std::vector<OwnedKey> notes_;  // Base keys, and names of indexes.
  std::size_t note_bytes_ = 0;
  Revision revision_ = Revision::kNone;
};

}  // namespace keyleaf
