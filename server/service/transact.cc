// Transact.
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reading.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

Result<Check> decode_check(const v1::KeyCheck& check) {
  const Result<Key> key = decode(check.key(), "key");
  if (!key) return failure_of(key);
  const std::string_view index = index_name(check.index());
  switch (check.expectation_case()) {
    case v1::KeyCheck::kPresent: return KeyCheck{index, *key, Presence{check.present()}};
    case v1::KeyCheck::kValue: {
      const Result<Value> value = decode(check.value(), "value");
      if (!value) return failure_of(value);
      return KeyCheck{index, *key, *value};
    }
    case v1::KeyCheck::kDigest: {
      const Result<ReadDigest> digest = decode_digest(check.digest());
      if (!digest) return failure_of(digest);
      return KeyCheck{index, *key, *digest};
    }
    case v1::KeyCheck::EXPECTATION_NOT_SET: break;
  }
  return invalid("it expects nothing; set present, value or digest");
}

Result<Check> decode_check(const v1::RangeCheck& check) {
  const Result<KeyRange> range = decode(check.range());
  if (!range) return failure_of(range);
  const Result<ReadDigest> digest = decode_digest(check.digest());
  if (!digest) return failure_of(digest);
  return RangeCheck{index_name(check.index()), *range,        *digest,
                    check.reverse(),           check.limit(), check.keys_only()};
}

Result<Check> decode_check(const v1::Condition& check) {
  switch (check.kind_case()) {
    case v1::Condition::kKey: return decode_check(check.key());
    case v1::Condition::kRange: return decode_check(check.range());
    case v1::Condition::kLease: return LeaseCheck{LeaseId{check.lease()}};
    case v1::Condition::kLock:
      return LockCheck{check.lock().name(), FencingToken{check.lock().token()}};
    case v1::Condition::KIND_NOT_SET: break;
  }
  return invalid("its kind is not set; check a key, a range, a lease or a lock");
}

Result<> decode_transaction(const v1::TransactRequest& request, Transaction& transaction) {
  if (std::cmp_greater(request.checks_size(), limits::kMaxChecks)) {
    return invalid("the transaction has {} checks, over the limit of {}", request.checks_size(),
                   limits::kMaxChecks);
  }
  for (int i = 0; i < request.checks_size(); ++i) {
    const Result<Check> check = decode_check(request.checks(i));
    if (!check) return invalid("checks[{}]: {}", i, check.error().message);
    transaction.checks.push_back(*check);
  }
  if (auto added = append(request.operations(), "operations", transaction.operations); !added)
    return added;
  return append(request.otherwise(), "otherwise", transaction.otherwise);
}

v1::TransactResponse encode_result(const TransactionResult& result) {
  v1::TransactResponse response;
  response.set_committed(result.committed());
  response.set_revision(encode(result.answers.revision()));
  for (const FailedCheck& check : result.failed_checks) {
    v1::FailedCheck& out = *response.add_failed_checks();
    out.set_position(static_cast<std::uint32_t>(check.position));
    out.set_found(check.found);
    out.set_value_omitted(check.found && !check.value);
    if (check.value) encode(Value{*check.value, check.is_record}, *out.mutable_value());
  }
  if (result.failed_operation) {
    response.mutable_failed_operation()->set_position(
        static_cast<std::uint32_t>(*result.failed_operation));
    encode(result.answers[0], *response.mutable_failed_operation()->mutable_answer());
    return response;
  }
  for (std::size_t i = 0; i < result.answers.size(); ++i)
    encode(result.answers[i], *response.add_answers());
  return response;
}

Task<> run_transaction(Context context, const Transaction& transaction, TransactionResult& result,
                       Terms terms) {
  Database& database = context.backend.database;
  if (transaction.has_writes()) {
    return until_told(context.call,
                      [&, terms](auto tell) { database.submit(transaction, result, tell, terms); });
  }
  return run_read(context, Lane::kLookup, transaction, kPresent,
                  [&](ReadLock& /*lock*/) { return database.apply(transaction, result); });
}

}  // namespace

Task<v1::TransactResponse> transact(Context context, const v1::TransactRequest& request) {
  context.backend.pacer.note_short_call(context.call.arrival());
  Transaction transaction;
  if (auto decoded = decode_transaction(request, transaction); !decoded)
    co_return failure_of(decoded);
  const std::size_t found_bytes = transaction.checks.empty() ? 0 : limits::kMaxFoundBytes;
  const auto room = co_await reserve_reply(
      context, found_bytes + std::max(possible_answer_bytes(transaction.operations),
                                      possible_answer_bytes(transaction.otherwise)));
  if (!room) co_return failure_of(room);

  TransactionResult result;
  const Result<> done =
      co_await run_transaction(context, transaction, result, context.terms(request.request_id()));
  if (!done) co_return failure_of(done);
  context.backend.record_latency(
      result.failed_checks.empty() ? transaction.operations : transaction.otherwise,
      context.call.arrival());
  co_return encode_result(result);
}

}  // namespace keyleaf::server
