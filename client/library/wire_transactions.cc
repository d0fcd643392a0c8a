// The messages of Transact.
#include <utility>
#include <variant>

#include "wire.h"

namespace keyleaf::client::wire {
namespace {

v1::KeyCheck& on_key(const auto& check, v1::Condition& message) {
  v1::KeyCheck& key = *message.mutable_key();
  key.set_index(check.index);
  *key.mutable_key() = encode(check.key);
  return key;
}

void put(const KeyExists& check, v1::Condition& message) {
  on_key(check, message).set_present(true);
}

void put(const KeyAbsent& check, v1::Condition& message) {
  on_key(check, message).set_present(false);
}

void put(const KeyEquals& check, v1::Condition& message) {
  *on_key(check, message).mutable_value() = encode(check.value);
}

void put(const KeyUnchanged& check, v1::Condition& message) {
  on_key(check, message).set_digest(check.digest.bytes);
}

void put(const RangeUnchanged& check, v1::Condition& message) {
  v1::RangeCheck& range = *message.mutable_range();
  range.set_index(check.index);
  const KeyRange& keys = check.range.range;
  if (keys.start || keys.end || keys.prefix) *range.mutable_range() = encode(keys);
  range.set_reverse(check.range.reverse);
  range.set_limit(check.range.limit);
  range.set_keys_only(check.keys_only);
  range.set_digest(check.digest.bytes);
}

void put(const LeaseAlive& check, v1::Condition& message) {
  message.set_lease(std::to_underlying(check.lease));
}

void put(const LockHeld& check, v1::Condition& message) {
  message.mutable_lock()->set_name(check.name);
  message.mutable_lock()->set_token(std::to_underlying(check.token));
}

}  // namespace

Result<v1::TransactRequest> encode(const TransactionRequest& transaction) {
  v1::TransactRequest request;
  for (const Check& check : transaction.checks) {
    v1::Condition& message = *request.add_checks();
    std::visit([&message](const auto& kind) { put(kind, message); }, check);
    const Result<> named =
        check_index_name(message.has_key() ? message.key().index() : message.range().index());
    if (!named) return std::unexpected(named.error());
  }
  Result<> added = add_operations(transaction.operations, *request.mutable_operations());
  if (added) added = add_operations(transaction.otherwise, *request.mutable_otherwise());
  if (!added) return std::unexpected(added.error());
  return request;
}

TransactionReply decode(const v1::TransactResponse& response) {
  TransactionReply reply{.committed = response.committed(),
                         .revision = Revision{response.revision()}};
  for (const v1::FailedCheck& sent : response.failed_checks()) {
    FailedCheck& check = reply.failed_checks.emplace_back(sent.position(), sent.found());
    if (sent.found() && !sent.value_omitted()) check.value = value_of(sent.value());
  }
  for (const v1::Answer& answer : response.answers()) {
    reply.answers.push_back(answer_of(answer, response.revision()));
  }
  if (response.has_failed_operation()) {
    const v1::FailedOperation& sent = response.failed_operation();
    reply.failed_operation = {sent.position(), answer_of(sent.answer(), response.revision())};
  }
  return reply;
}

}  // namespace keyleaf::client::wire
