// Operations that run only if some checks hold, at one moment, and all or nothing.
//
// Checks compare values, so records need no version. To make a function serializable, check
// everything that it has read, and run it again if a check fails.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "keyleaf/batch.h"
#include "keyleaf/lease.h"
#include "keyleaf/record.h"

namespace keyleaf {

// Stands for the records that were read, in their order.
struct ReadDigest {
  // A record of a secondary index comes with its base key.
  void add(Key key, Value value, const std::optional<Key>& base_key = std::nullopt);
  friend bool operator==(const ReadDigest&, const ReadDigest&) = default;

  std::uint64_t records = 0;
  std::uint64_t bytes = 0;  // Of their values.
  std::uint64_t hash = 0;
};

enum class Presence : bool { kAbsent, kPresent };

// Like keys and values, checks are views. Of a key with many values, the first is compared.
struct KeyCheck {
  std::string_view index = kDefaultIndex;
  Key key;
  std::variant<Presence, Value, ReadDigest> expected;
};

// Holds if a scan with these options would give the records that the digest stands for.
struct RangeCheck {
  std::string_view index = kDefaultIndex;
  KeyRange range;
  ReadDigest digest;
  bool reverse = false;
  std::uint64_t limit = 0;
  bool keys_only = false;
};

// Holds while the lease is alive.
struct LeaseCheck {
  LeaseId lease = LeaseId::kNone;
};

// Holds while the lock is held under this token.
struct LockCheck {
  std::string_view lock;
  FencingToken token = FencingToken::kNone;
};

using Check = std::variant<KeyCheck, RangeCheck, LeaseCheck, LockCheck>;

struct Transaction {
  bool has_writes() const { return operations.has_writes() || otherwise.has_writes(); }

  std::vector<Check> checks;
  // Run if every check holds. One that cannot be done undoes the others: a failed increment, an
  // unmet condition of its own, or a missing lease.
  Batch operations;
  // Run in the same way if a check fails.
  Batch otherwise;
};

struct FailedCheck {
  std::size_t position = 0;
  // Of a key. Its value is left out when the values found would pass limits::kMaxFoundBytes.
  bool found = false;
  std::optional<std::string> value;
  bool is_record = false;
};

struct TransactionResult {
  bool committed() const { return failed_checks.empty() && !failed_operation; }

  std::vector<FailedCheck> failed_checks;
  // The position of the operation that undid the others. `answers` then has its answer alone.
  std::optional<std::size_t> failed_operation;
  // Of the batch that was run, with the transaction's revision.
  Answers answers;
};

}  // namespace keyleaf
