// The client's calls for transactions, and the handle that their functions get.
#include <algorithm>
#include <random>
#include <utility>

#include "keyleaf/limits.h"
#include "pause.h"
#include "transaction_state.h"
#include "unary.h"

namespace keyleaf::client {
namespace {

// Random, so that those who have collided do not meet again.
std::chrono::microseconds pause_after(std::size_t conflicts) {
  constexpr std::uint64_t kFirstMicroseconds = 250;
  constexpr std::uint64_t kMostMicroseconds = limits::kMaxConflictPauseMilliseconds * 1000ULL;
  thread_local std::minstd_rand random(std::random_device{}());
  const std::uint64_t most =
      std::min(kFirstMicroseconds << std::min<std::size_t>(conflicts, 16), kMostMicroseconds);
  return std::chrono::microseconds(std::uniform_int_distribution<std::uint64_t>(0, most)(random));
}

}  // namespace

Result<std::optional<Value>> Transaction::get(std::string_view index, const Key& key) {
  return state_.get(index, key);
}

Result<std::vector<std::optional<Value>>> Transaction::get_many(std::string_view index,
                                                                std::span<const Key> keys) {
  if (Result<> read = state_.prefetch(index, keys); !read) return std::unexpected(read.error());
  std::vector<std::optional<Value>> values;
  for (const Key& key : keys) {
    Result<std::optional<Value>> value = state_.get(index, key);
    if (!value) return std::unexpected(value.error());
    values.push_back(std::move(*value));
  }
  return values;
}

Result<std::vector<Entry>> Transaction::range(std::string_view index, const ShortRange& range,
                                              std::vector<Key>* base_keys) {
  return state_.range(index, range, base_keys);
}

void Transaction::insert(std::string_view index, Key key, Value value, const Lifetime& lifetime) {
  state_.write({.action = Action::kInsert,
                .index = std::string(index),
                .key = std::move(key),
                .value = std::move(value),
                .lifetime = lifetime});
}

void Transaction::remove(std::string_view index, Key key) {
  state_.write({Action::kDelete, std::string(index), std::move(key)});
}

void Transaction::increment(std::string_view index, Key key, std::int64_t by,
                            const Lifetime& lifetime) {
  state_.write({.action = Action::kIncrement,
                .index = std::string(index),
                .key = std::move(key),
                .lifetime = lifetime,
                .by = by});
}

void Transaction::require(Check guard) { state_.require(std::move(guard)); }

Result<TransactionReply> Client::transact(const TransactionRequest& transaction) const {
  Result<v1::TransactRequest> request = wire::encode(transaction);
  if (!request) return std::unexpected(request.error());
  return call(*connection_, stop_, &Records::Transact, std::move(*request));
}

Result<Revision> Client::run_transaction(const TransactionFunction& function,
                                         const TransactionOptions& options) const {
  if (options.max_runs == 0)
    return fail(ErrorCode::kInvalidArgument, "a transaction needs at least one run");
  for (std::size_t run = 0; run < options.max_runs; ++run) {
    if (run > 0 && !pause_for(pause_after(run - 1), stop_)) {
      return fail(ErrorCode::kCancelled, "the transaction was cancelled, and changed nothing");
    }
    Transaction::State state(*connection_, stop_);
    Transaction transaction(state);
    const Result<> ran = function(transaction);
    if (ran) {
      Result<Revision> committed = state.commit();
      if (!state.has_conflict()) return committed;
    } else {
      // The function may have failed only because its reads were of different moments.
      const Result<> valid = is_outage(ran.error()) ? Result<>() : state.validate_reads();
      if (!state.has_conflict()) return std::unexpected(valid ? ran.error() : valid.error());
    }
  }
  return fail(ErrorCode::kAborted,
              "the transaction met a conflict in each of its " + std::to_string(options.max_runs) +
                  " runs, and changed nothing (read fewer busy keys, or take a lock)");
}

}  // namespace keyleaf::client
