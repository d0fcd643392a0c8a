// Changes that take effect together or not at all, and only if some checks hold.
//
//   auto committed = client.run_transaction([](Transaction& txn) -> Result<> {
//     const auto job = txn.get("waiting", 7);
//     if (!job) return std::unexpected(job.error());
//     if (!*job) return {};
//     txn.remove("waiting", 7);
//     txn.insert("running", 7, **job);
//     return {};
//   });
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "keyleaf/client/error.h"
#include "keyleaf/client/lease.h"
#include "keyleaf/client/range.h"
#include "keyleaf/client/record.h"
#include "keyleaf/limits.h"

namespace keyleaf::client {

struct KeyExists {
  std::string index;
  Key key;
};

struct KeyAbsent {
  std::string index;
  Key key;
};

// Of a key with many values, the first is compared.
struct KeyEquals {
  std::string index;
  Key key;
  Value value;
};

// Like KeyEquals, without sending a large value back.
struct KeyUnchanged {
  std::string index;
  Key key;
  Digest digest;  // From Client::search_with_digest.
};

// Reading the range again would give the same records. A hash refuses it.
struct RangeUnchanged {
  std::string index;
  ShortRange range;  // This and `keys_only` must be as in the RangeQuery that read it.
  Digest digest;     // From its last chunk.
  bool keys_only = false;
};

using Check = std::variant<KeyExists, KeyAbsent, KeyEquals, KeyUnchanged, RangeUnchanged,
                           LeaseAlive, LockHeld>;

// For Client::transact. It may span indexes, and all of it happens at one moment.
struct TransactionRequest {
  std::vector<Check> checks;
  // Run if every check holds. If one cannot be done, none takes effect: that is a failed increment,
  // an unmet condition of its own, a lease that has ended, or a repeated key of a unique index.
  std::vector<Operation> operations;
  std::vector<Operation> otherwise;  // Run in the same way if a check fails.
};

struct FailedCheck {
  std::size_t position = 0;    // In `checks`.
  bool found = false;          // Of a check on a key: whether it is present.
  std::optional<Value> value;  // What it holds, unless such values passed limits::kMaxFoundBytes.
};

struct FailedOperation {
  std::size_t position = 0;  // In the list that was run.
  Answer answer;
};

struct TransactionReply {
  bool committed = false;  // Whether `operations` took effect.
  std::vector<FailedCheck> failed_checks;
  std::vector<Answer> answers;  // To `operations`, or if a check failed, to `otherwise`.
  std::optional<FailedOperation> failed_operation;  // If set, nothing took effect.
  Revision revision = Revision::kNone;
};

// What a function reads and writes through under Client::run_transaction. Writes wait in the
// client until the function returns, and are then committed only if all it read is unchanged.
//
// Reads see the transaction's own writes, are never stale, and give the same answer when repeated.
// A read that cannot keep that promise fails with kAborted: return the error, and the function is
// run again. Reads of different keys may be of different moments in a run that will not commit.
//
// Where keys have many values, a read that the transaction's own writes could change is refused
// with kFailedPrecondition. That is in an index with duplicates, and in a secondary index after a
// write to its base. Read first, and then write.
class Transaction {
 public:
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;

  // Nothing if the key is absent. Of a key with many values, the first.
  Result<std::optional<Value>> get(std::string_view index, const Key& key);
  // The same for each key, in one round trip while the values are small.
  Result<std::vector<std::optional<Value>>> get_many(std::string_view index,
                                                     std::span<const Key> keys);
  // A key that enters or leaves the part that was read is a conflict too. All ranges together may
  // hold limits::kMaxCheckedRecords. A secondary index gives each entry's key in its base too.
  Result<std::vector<Entry>> range(std::string_view index, const ShortRange& range = {},
                                   std::vector<Key>* base_keys = nullptr);

  void insert(std::string_view index, Key key, Value value, const Lifetime& lifetime = {});
  void remove(std::string_view index, Key key);
  // It does not read the counter, so it conflicts with no other increment.
  void increment(std::string_view index, Key key, std::int64_t by = 1,
                 const Lifetime& lifetime = {});

  // Adds a guard, such as LeaseAlive or Lock::held(). If it fails, the function is not run again.
  void require(Check guard);

 private:
  friend class Client;
  class State;

  explicit Transaction(State& state) : state_(state) {}

  State& state_;
};

// It may be run many times, so it should have no other effects. An error abandons its writes.
using TransactionFunction = std::function<Result<>(Transaction&)>;

struct TransactionOptions {
  // Between runs there is a random pause, of at most limits::kMaxConflictPauseMilliseconds.
  std::size_t max_runs = limits::kDefaultTransactionRuns;
};

}  // namespace keyleaf::client
