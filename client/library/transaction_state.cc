#include "transaction_state.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "drain.h"
#include "keyleaf/limits.h"
#include "unary.h"

namespace keyleaf::client {
namespace {

CallPolicy fresh_read() {
  CallPolicy policy;
  policy.fresh = true;
  return policy;
}

// A record index takes a record as bytes too, but always answers with its fields.
void give_shape(Value& value, const std::optional<IndexOptions>& shape) {
  const auto* bytes = std::get_if<std::string>(&value);
  if (bytes != nullptr && shape && shape->fields) value = wire::fields_of(*bytes);
}

std::unexpected<Error> failed_guard(const Check& guard) {
  std::string cause = "a required check does not hold";
  if (const auto* alive = std::get_if<LeaseAlive>(&guard)) {
    cause = "lease " + std::to_string(std::to_underlying(alive->lease)) + " has ended";
  } else if (const auto* held = std::get_if<LockHeld>(&guard)) {
    cause = "the lock is not held under token " + std::to_string(std::to_underlying(held->token));
  }
  return fail(ErrorCode::kFailedPrecondition, cause + ", so the transaction changed nothing");
}

}  // namespace

Result<std::optional<Value>> Transaction::State::get(std::string_view index_name, const Key& key) {
  Index& index = index_named(index_name);
  if (auto visible = check_visibility(index, {key, key}); !visible)
    return std::unexpected(visible.error());
  Result<std::optional<Value>> value;
  if (!index.writes.settles(key)) value = read_key(index, key);
  if (value) value = index.writes.apply(key, std::move(*value));
  if (value && *value) give_shape(**value, index.shape);
  return value;
}

Result<> Transaction::State::prefetch(std::string_view index_name, std::span<const Key> keys) {
  Index& index = index_named(index_name);
  std::vector<Operation> searches;
  for (const Key& key : keys) {
    if (index.writes.settles(key) || index.reads.touches({key, key})) continue;
    searches.push_back({Action::kSearch, index.name, key});
  }
  if (searches.size() < 2) return {};
  v1::BatchRequest request;
  if (auto added = wire::add_operations(searches, *request.mutable_operations()); !added)
    return added;
  auto answers = call(connection_, stop_, &Records::Batch, std::move(request), fresh_read());
  if (!answers) return std::unexpected(answers.error());
  // A batch gives no digests, so a large value is left to be read again.
  for (std::size_t at = 0; at < std::min(searches.size(), answers->size()); ++at) {
    Answer& answer = (*answers)[at];
    if (answer.outcome == Outcome::kNotFound ||
        (answer.value && ReadSet::is_small(*answer.value))) {
      index.reads.add(searches[at].key, std::move(answer.value), {});
    }
  }
  return {};
}

Result<std::vector<Entry>> Transaction::State::range(std::string_view index_name,
                                                     const ShortRange& query,
                                                     std::vector<Key>* base_keys) {
  Index& index = index_named(index_name);
  if (auto visible = check_visibility(index, query.range); !visible)
    return std::unexpected(visible.error());
  ShortRange wider = query;
  // A limit that no transaction can reach is none, and must not wrap around.
  if (query.limit > limits::kMaxCheckedRecords) wider.limit = 0;
  if (wider.limit > 0) wider.limit += index.writes.removals_in(query.range);
  const Result<const RangeRead*> read = read_range(index, wider);
  if (!read) return std::unexpected(read.error());
  if (base_keys != nullptr) *base_keys = (*read)->base_keys;
  if (!index.writes.touches(query.range)) return (*read)->entries;

  Result<std::vector<Entry>> entries = index.writes.apply(query, (*read)->entries);
  if (!entries) return entries;
  for (Entry& entry : *entries) give_shape(entry.value, index.shape);
  return entries;
}

void Transaction::State::write(Operation operation) {
  index_named(operation.index).writes.add(operation);
  operations_.push_back(std::move(operation));
}

Result<Revision> Transaction::State::commit() {
  if (has_conflict_) return conflict();
  TransactionRequest transaction{.checks = guards_, .operations = std::move(operations_)};
  add_read_checks(transaction.checks);
  const Result<TransactionReply> reply = send(transaction);
  if (!reply) return std::unexpected(reply.error());
  if (reply->committed) return reply->revision;
  if (const auto& failed = reply->failed_operation) {
    return impossible_write(failed->answer.outcome, failed->answer.unique_index);
  }
  // A guard may have come from what was read, so it counts only if the reads hold.
  const auto is_a_read = [this](const FailedCheck& check) {
    return check.position >= guards_.size();
  };
  if (reply->failed_checks.empty() || std::ranges::any_of(reply->failed_checks, is_a_read))
    return conflict();
  return failed_guard(guards_[reply->failed_checks.front().position]);
}

Result<> Transaction::State::validate_reads() {
  if (has_conflict_) return conflict();
  TransactionRequest transaction;
  add_read_checks(transaction.checks);
  if (transaction.checks.empty()) return {};
  const Result<TransactionReply> reply = send(transaction);
  if (!reply) return std::unexpected(reply.error());
  return reply->committed ? Result<>() : conflict();
}

Transaction::State::Index& Transaction::State::index_named(std::string_view name) {
  const std::string full(name.empty() ? "default" : name);
  return indexes_.try_emplace(full, full).first->second;
}

// Refuses a read whose answer the transaction's own writes would change in a way that only the
// server can work out.
Result<> Transaction::State::check_visibility(Index& index, const KeyRange& range) {
  const bool is_written = index.writes.touches(range);
  // An index that takes writes is no secondary one.
  const bool may_follow_a_written_base = index.writes.empty() && !operations_.empty();
  if (!is_written && !may_follow_a_written_base) return {};
  if (!index.shape) {
    const auto info = call(connection_, stop_, &Admin::GetIndex,
                           request_for<v1::GetIndexRequest>(index.name), fresh_read());
    if (!info) return std::unexpected(info.error());
    index.shape = info->options;
  }
  const bool is_hidden = index.shape->on ? !index_named(*index.shape->on).writes.empty()
                                         : is_written && index.shape->duplicates;
  if (!is_hidden) return {};
  return fail(ErrorCode::kFailedPrecondition, "the keys of index \"" + index.name +
                                                  "\" have many values, so a transaction cannot "
                                                  "see its own writes there (read before writing)");
}

// Where two reads overlap, a check that both hold at one moment shows that they agree.
Result<std::optional<Value>> Transaction::State::read_key(Index& index, const Key& key) {
  if (has_conflict_) return conflict();
  if (auto known = index.reads.recall(key)) return std::move(*known);
  auto request = request_for<v1::SearchRequest>(index.name, key);
  request.set_with_digest(true);
  auto page = call(connection_, stop_, &Records::Search, std::move(request), fresh_read());
  if (!page) return std::unexpected(page.error());
  std::optional<Value> value;
  if (!page->values.empty()) value = std::move(page->values.front());

  const bool overlaps = index.reads.touches({key, key});
  index.reads.add(key, value, std::move(page->digest));
  if (Result<> agree = overlaps ? validate_reads() : Result<>(); !agree)
    return std::unexpected(agree.error());
  return value;
}

Result<const RangeRead*> Transaction::State::read_range(Index& index, const ShortRange& query) {
  if (has_conflict_) return conflict();
  if (const RangeRead* known = index.reads.recall(query)) return known;
  if (auto named = wire::check_index_name(index.name); !named)
    return std::unexpected(named.error());
  const RangeQuery asked{
      .range = query.range, .reverse = query.reverse, .limit = query.limit, .with_digest = true};
  v1::RangeSearchRequest request = wire::encode(asked);
  request.set_index(index.name);

  RangeRead read{query};
  const auto gather = [&](const v1::RangeSearchResponse& response) -> Result<> {
    Result<RangeChunk> chunk = wire::decode(response, asked);
    if (!chunk) return std::unexpected(chunk.error());
    std::ranges::move(chunk->entries, std::back_inserter(read.entries));
    std::ranges::move(chunk->base_keys, std::back_inserter(read.base_keys));
    read.digest = std::move(chunk->digest);
    if (range_records_ + read.entries.size() <= limits::kMaxCheckedRecords) return {};
    return fail(ErrorCode::kResourceExhausted, "a transaction's ranges hold at most " +
                                                   std::to_string(limits::kMaxCheckedRecords) +
                                                   " records (narrow them, or give a limit)");
  };
  const Result<> done =
      drain(connection_, stop_, &Records::RangeSearch, request, gather, fresh_read());
  if (!done) return std::unexpected(done.error());
  range_records_ += read.entries.size();

  const bool overlaps = index.reads.touches(read.extent());
  const RangeRead& kept = index.reads.add(std::move(read));
  if (Result<> agree = overlaps ? validate_reads() : Result<>(); !agree)
    return std::unexpected(agree.error());
  return &kept;
}

Result<TransactionReply> Transaction::State::send(const TransactionRequest& transaction) const {
  Result<v1::TransactRequest> request = wire::encode(transaction);
  if (!request) return std::unexpected(request.error());
  return call(connection_, stop_, &Records::Transact, std::move(*request), fresh_read());
}

void Transaction::State::add_read_checks(std::vector<Check>& checks) const {
  for (const auto& [name, index] : indexes_) index.reads.add_checks(name, checks);
}

std::unexpected<Error> Transaction::State::conflict() {
  has_conflict_ = true;
  return fail(ErrorCode::kAborted, "another write changed what the transaction had read");
}

}  // namespace keyleaf::client
