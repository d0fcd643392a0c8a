// Keys, values and the operations on them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "keyleaf/client/lifetime.h"
#include "keyleaf/client/revision.h"

namespace keyleaf::client {

// An integer or bytes, whichever the index was created with.
using Key = std::variant<std::int64_t, std::string>;

// The value of a record index. The first field is the key.
using Fields = std::vector<std::int32_t>;
using Value = std::variant<std::string, Fields>;

struct Entry {
  Key key;
  Value value;
};

// Includes both ends. An unset end is open, and start > end is empty.
struct KeyRange {
  std::optional<Key> start;
  std::optional<Key> end;
  std::optional<std::string> prefix;  // Narrows the range to the byte keys that begin so.
};

enum class Action : std::uint8_t {
  kSearch,
  kInsert,
  kInsertIfAbsent,
  kCompareAndSwap,
  kDelete,
  kDeleteIfEqual,
  kIncrement,
  kSetLifetime,
};

// One step of a batch or a transaction.
struct Operation {
  Action action = Action::kSearch;
  std::string index;
  Key key;
  Value value;          // For the two inserts and kCompareAndSwap.
  Value expected;       // For kCompareAndSwap and kDeleteIfEqual.
  Lifetime lifetime;    // For the same as `value`, kSetLifetime, and a counter that is new.
  std::int64_t by = 1;  // For kIncrement.
};

enum class Outcome : std::uint8_t {
  kUnknown,  // From a server that is newer than this library.
  kFound,
  kNotFound,
  kInserted,
  kReplaced,
  kExists,    // The key is present, so an insert-if-absent changed nothing.
  kMismatch,  // The key does not hold the expected value, so nothing changed.
  kDeleted,
  kAppended,  // The key is present in an index with duplicates, and now has one more value.
  kIncremented,
  kNotANumber,  // The value is not a 64-bit integer in decimal, so an increment changed nothing.
  kOverflow,    // The sum would not fit in 64 bits, so an increment changed nothing.
  kLifetimeSet,
  kNoLease,    // The lease that the key was to have has ended, so nothing changed.
  kNotUnique,  // The value would repeat a key of a unique secondary index, so nothing changed.
};

// Whether an answer with this outcome tells the value that the key held, or a counter's new one.
constexpr bool carries_value(Outcome outcome) {
  return outcome == Outcome::kFound || outcome == Outcome::kDeleted ||
         outcome == Outcome::kExists || outcome == Outcome::kMismatch ||
         outcome == Outcome::kIncremented;
}

struct Answer {
  Outcome outcome = Outcome::kUnknown;
  // Set if carries_value(outcome), unless the values of a batch passed limits::kMaxAnswerBytes.
  // Of a key with many values, it is the first.
  std::optional<Value> value;
  // How many values were removed. Only remove() and remove_if_equal() tell; a batch does not.
  std::uint64_t deleted = 0;
  Revision revision = Revision::kNone;  // All answers of a batch or a transaction share one.
  std::optional<Key> base_key;  // After kFound in a secondary index: the value's key in the base.
  std::string unique_index;     // After kNotUnique: the secondary index that stood in the way.
};

struct CounterAnswer {
  Outcome outcome = Outcome::kUnknown;
  std::int64_t value = 0;  // After kIncremented, the new one.
  Revision revision = Revision::kNone;
};

// Stands for a value or a range in a transaction's check. Only the server can make one.
struct Digest {
  std::string bytes;
};

struct DigestAnswer {
  std::optional<Value> value;  // Unset if the key is absent. Of many values, the first.
  Digest digest;
  Revision revision = Revision::kNone;
  std::optional<Key> base_key;  // As in Answer.
};

}  // namespace keyleaf::client
