// The messages about keys, ranges and batches.
#include <algorithm>
#include <string>
#include <utility>

#include "keyleaf/limits.h"
#include "rows.h"
#include "wire.h"

namespace keyleaf::client::wire {
namespace {

static_assert(same(Outcome::kFound, v1::OUTCOME_FOUND));
static_assert(same(Outcome::kNotUnique, v1::OUTCOME_NOT_UNIQUE));

Key copy_of(const KeyView& key) {
  if (const auto* integer = std::get_if<std::int64_t>(&key)) return *integer;
  return std::string(std::get<std::string_view>(key));
}

Value copy_of(std::string_view bytes, bool is_record) {
  if (!is_record) return std::string(bytes);
  return fields_of(bytes);
}

Answer answer_of(v1::Outcome outcome, const v1::Value& value, std::uint64_t revision) {
  Answer answer{.outcome = decode(outcome), .revision = Revision{revision}};
  if (carries_value(answer.outcome)) answer.value = value_of(value);
  return answer;
}

template <typename Request>
Request& addressed(Request* request, const Operation& operation) {
  request->set_index(operation.index);
  *request->mutable_key() = encode(operation.key);
  return *request;
}

v1::InsertRequest& as_insert(v1::Operation& message, const Operation& operation) {
  v1::InsertRequest& insert = addressed(message.mutable_insert(), operation);
  *insert.mutable_value() = encode(operation.value);
  put_lifetime(operation.lifetime, insert);
  return insert;
}

}  // namespace

Result<> check_index_name(std::string_view index) {
  if (std::ranges::all_of(index, [](unsigned char byte) { return byte < 0x80; })) return {};
  return fail(ErrorCode::kInvalidArgument, "an index name is 1 to " +
                                               std::to_string(limits::kMaxIndexNameBytes) +
                                               " of A-Z a-z 0-9 _ . -");
}

Result<> check_lifetime(const Lifetime& lifetime) {
  if (!lifetime.ttl) return {};
  if (lifetime.lease == LeaseId::kNone) return check_ttl(*lifetime.ttl);
  return fail(ErrorCode::kInvalidArgument, "a key has a time to live or a lease, not both");
}

Result<> check_ttl(std::chrono::milliseconds ttl) {
  if (ttl.count() >= 1 && ttl.count() <= limits::kMaxTtlMilliseconds) return {};
  return fail(ErrorCode::kInvalidArgument, "a time to live is from 1 ms to 100 years");
}

bool was_ignored(const Lifetime& lifetime, Outcome outcome, Revision revision) {
  const bool stored = outcome == Outcome::kInserted || outcome == Outcome::kReplaced ||
                      outcome == Outcome::kAppended;
  return revision == Revision::kNone && stored &&
         (lifetime.ttl || lifetime.lease != LeaseId::kNone);
}

std::unexpected<Error> lifetime_ignored() {
  return fail(ErrorCode::kFailedPrecondition,
              "the server is too old for lifetimes, so what it has just stored will never expire "
              "(delete that, and upgrade the server)");
}

v1::Action encode(Action action) {
  switch (action) {
    case Action::kSearch: return v1::ACTION_SEARCH;
    case Action::kInsert: return v1::ACTION_INSERT;
    case Action::kInsertIfAbsent: return v1::ACTION_INSERT_IF_ABSENT;
    case Action::kCompareAndSwap: return v1::ACTION_COMPARE_AND_SWAP;
    case Action::kDelete: return v1::ACTION_DELETE;
    case Action::kDeleteIfEqual: return v1::ACTION_DELETE_IF_EQUAL;
    case Action::kIncrement: return v1::ACTION_INCREMENT;
    case Action::kSetLifetime: return v1::ACTION_SET_LIFETIME;
  }
  return v1::ACTION_UNSPECIFIED;
}

v1::Key encode(const Key& key) {
  v1::Key message;
  if (const auto* integer = std::get_if<std::int64_t>(&key)) {
    message.set_integer(*integer);
  } else {
    message.set_data(std::get<std::string>(key));
  }
  return message;
}

v1::Value encode(const Value& value) {
  v1::Value message;
  if (const auto* fields = std::get_if<Fields>(&value)) {
    message.mutable_record()->mutable_fields()->Add(fields->begin(), fields->end());
  } else {
    message.set_data(std::get<std::string>(value));
  }
  return message;
}

v1::KeyRange encode(const KeyRange& range) {
  v1::KeyRange message;
  if (range.start) *message.mutable_start() = encode(*range.start);
  if (range.end) *message.mutable_end() = encode(*range.end);
  if (range.prefix) message.set_prefix(*range.prefix);
  return message;
}

v1::Operation encode(const Operation& operation) {
  v1::Operation message;
  switch (operation.action) {
    case Action::kSearch: addressed(message.mutable_search(), operation); break;
    case Action::kInsert: as_insert(message, operation); break;
    case Action::kInsertIfAbsent: as_insert(message, operation).set_if_absent(true); break;
    case Action::kCompareAndSwap:
      *as_insert(message, operation).mutable_expected() = encode(operation.expected);
      break;
    case Action::kDelete: addressed(message.mutable_remove(), operation); break;
    case Action::kDeleteIfEqual:
      *addressed(message.mutable_remove(), operation).mutable_expected() =
          encode(operation.expected);
      break;
    case Action::kIncrement:
      addressed(message.mutable_increment(), operation).set_by(operation.by);
      put_lifetime(operation.lifetime, *message.mutable_increment());
      break;
    case Action::kSetLifetime:
      put_lifetime(operation.lifetime, addressed(message.mutable_set_lifetime(), operation));
      break;
  }
  return message;
}

Result<> add_operations(std::span<const Operation> operations, Operations& messages) {
  for (const Operation& operation : operations) {
    if (Result<> named = check_index_name(operation.index); !named) return named;
    if (Result<> valid = check_lifetime(operation.lifetime); !valid) return valid;
    *messages.Add() = encode(operation);
  }
  return {};
}

v1::RangeSearchRequest encode(const RangeQuery& query) {
  v1::RangeSearchRequest request;
  // A hash index refuses any range, even one that is open at both ends.
  const KeyRange& range = query.range;
  if (range.start || range.end || range.prefix) *request.mutable_range() = encode(range);
  request.set_reverse(query.reverse);
  request.set_limit(query.limit);
  request.set_keys_only(query.keys_only);
  request.set_count_only(query.count_only);
  request.set_any_order(query.any_order);
  request.set_by_column(true);
  request.set_skip_damaged(query.skip_damaged);
  request.set_with_digest(query.with_digest);
  request.set_resume_token(query.resume_token);
  request.set_snapshot_id(std::to_underlying(query.snapshot));
  return request;
}

Key key_of(const v1::Key& key) {
  if (key.has_integer()) return key.integer();
  return key.data();
}

Fields fields_of(std::string_view bytes) {
  Fields fields(bytes.size() / sizeof(std::int32_t));
  bytes.copy(reinterpret_cast<char*>(fields.data()), fields.size() * sizeof(std::int32_t));
  return fields;
}

Value value_of(const v1::Value& value) {
  if (!value.has_record()) return value.data();
  return Fields(value.record().fields().begin(), value.record().fields().end());
}

Answer answer_of(const v1::Answer& sent, std::uint64_t revision) {
  Answer answer = answer_of(sent.outcome(), sent.value(), revision);
  if (sent.value_omitted()) answer.value.reset();
  if (sent.has_base_key()) answer.base_key = key_of(sent.base_key());
  answer.unique_index = sent.unique_index();
  return answer;
}

Outcome decode(v1::Outcome outcome) { return known_up_to(Outcome::kNotUnique, outcome); }

SearchPage decode(const v1::SearchResponse& response) {
  SearchPage page{.complete = response.resume_token().empty(),
                  .digest = {response.digest()},
                  .revision = Revision{response.revision()}};
  if (response.found()) page.values.push_back(value_of(response.value()));
  for (const v1::Value& value : response.more_values()) page.values.push_back(value_of(value));
  for (const v1::Key& key : response.base_keys()) page.base_keys.push_back(key_of(key));
  return page;
}

Answer decode(const v1::InsertResponse& response) {
  Answer answer = answer_of(response.outcome(), response.current(), response.revision());
  answer.unique_index = response.unique_index();
  return answer;
}

Answer decode(const v1::DeleteResponse& response) {
  Answer answer = answer_of(response.outcome(), response.value(), response.revision());
  answer.deleted = response.deleted();
  return answer;
}

std::vector<Answer> decode(const v1::BatchResponse& response) {
  std::vector<Answer> answers;
  for (const v1::Answer& answer : response.answers()) {
    answers.push_back(answer_of(answer, response.revision()));
  }
  return answers;
}

Result<RangeChunk> decode(const v1::RangeSearchResponse& response, const RangeQuery& query) {
  const std::uint64_t count = query.count_only ? 0 : response.count();
  std::vector<KeyView> base_keys;
  if (!holds_rows(response, count, query.keys_only) ||
      !unpack_base_keys(response.base_keys(), count, base_keys)) {
    return fail(ErrorCode::kInternal, "the server's records do not match their count");
  }
  RangeChunk chunk{.count = response.count(),
                   .resume_token = response.resume_token(),
                   .losses = decode(response.losses()),
                   .revision = Revision{response.revision()},
                   .digest = {response.digest()}};
  chunk.entries.reserve(count);
  for (RowReader rows(response); const RowView& row : rows.next(count)) {
    chunk.entries.push_back({copy_of(row.key), copy_of(row.value, response.values_are_records())});
  }
  for (const KeyView& key : base_keys) chunk.base_keys.push_back(copy_of(key));
  return chunk;
}

std::uint64_t decode(const v1::DeleteRangeResponse& response) { return response.deleted(); }

SnapshotId decode(const v1::OpenSnapshotResponse& response) {
  return SnapshotId{response.snapshot_id()};
}

CounterAnswer decode(const v1::IncrementResponse& response) {
  return {decode(response.outcome()), response.value(), Revision{response.revision()}};
}

TimeToLive decode(const v1::GetLifetimeResponse& response) {
  TimeToLive life{.found = response.found(),
                  .lease = LeaseId{response.lease()},
                  .revision = Revision{response.revision()}};
  if (response.has_milliseconds_left()) life.left.emplace(response.milliseconds_left());
  return life;
}

Answer decode(const v1::SetLifetimeResponse& response) {
  return {.outcome = decode(response.outcome()), .revision = Revision{response.revision()}};
}

}  // namespace keyleaf::client::wire
