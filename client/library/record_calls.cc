// The client's calls on single keys, and batches of them.
#include <algorithm>
#include <utility>

#include "unary.h"

namespace keyleaf::client {
namespace {

v1::SearchRequest search_request(std::string_view index, const Key& key, SnapshotId snapshot) {
  auto request = request_for<v1::SearchRequest>(index, key);
  request.set_snapshot_id(std::to_underlying(snapshot));
  return request;
}

v1::InsertRequest insert_request(std::string_view index, const Key& key, const Value& value) {
  auto request = request_for<v1::InsertRequest>(index, key);
  *request.mutable_value() = wire::encode(value);
  return request;
}

Result<Answer> send_insert(const Connection& connection, const std::stop_token& stop,
                           v1::InsertRequest request, const Lifetime& lifetime) {
  if (auto valid = wire::check_lifetime(lifetime); !valid) return std::unexpected(valid.error());
  wire::put_lifetime(lifetime, request);
  Result<Answer> answer = call(connection, stop, &Records::Insert, std::move(request));
  if (answer && wire::was_ignored(lifetime, answer->outcome, answer->revision)) {
    return wire::lifetime_ignored();
  }
  return answer;
}

// The value at a position of a search's page, which it is taken from.
Answer take_found(wire::SearchPage& page, std::size_t at) {
  Answer answer{
      .outcome = Outcome::kFound, .value = std::move(page.values[at]), .revision = page.revision};
  if (at < page.base_keys.size()) answer.base_key = std::move(page.base_keys[at]);
  return answer;
}

}  // namespace

Result<Answer> Client::search(std::string_view index, const Key& key, SnapshotId snapshot) const {
  auto page = call(*connection_, stop_, &Records::Search, search_request(index, key, snapshot));
  if (!page) return std::unexpected(page.error());
  if (page->values.empty())
    return Answer{.outcome = Outcome::kNotFound, .revision = page->revision};
  return take_found(*page, 0);
}

Result<DigestAnswer> Client::search_with_digest(std::string_view index, const Key& key) const {
  auto request = request_for<v1::SearchRequest>(index, key);
  request.set_with_digest(true);
  auto page = call(*connection_, stop_, &Records::Search, std::move(request));
  if (!page) return std::unexpected(page.error());
  DigestAnswer answer{.digest = std::move(page->digest), .revision = page->revision};
  if (!page->values.empty()) answer.value = std::move(page->values.front());
  if (!page->base_keys.empty()) answer.base_key = std::move(page->base_keys.front());
  return answer;
}

Result<std::uint64_t> Client::search_all(std::string_view index, const Key& key,
                                         const ValueHandler& handler, SnapshotId snapshot,
                                         Revision* revision) const {
  const auto hand_over = [&handler](const Answer& answer) { return handler(*answer.value); };
  return search_with_base_keys(index, key, hand_over, snapshot, revision);
}

Result<std::uint64_t> Client::search_with_base_keys(std::string_view index, const Key& key,
                                                    const AnswerHandler& handler,
                                                    SnapshotId snapshot, Revision* revision) const {
  auto page = call(*connection_, stop_, &Records::Search, search_request(index, key, snapshot), {},
                   revision);
  if (!page) return std::unexpected(page.error());
  if (page->complete) {
    for (std::size_t at = 0; at < page->values.size(); ++at) {
      const Result<> handled = handler(take_found(*page, at));
      if (!handled) return std::unexpected(handled.error());
    }
    return page->values.size();
  }
  // Further pages would each see another moment, so start over with a stream, which sees one.
  std::uint64_t count = 0;
  const auto hand_over = [&](const RangeChunk& chunk) -> Result<> {
    if (revision != nullptr) *revision = chunk.revision;
    for (std::size_t at = 0; at < chunk.entries.size(); ++at) {
      Answer answer{
          .outcome = Outcome::kFound, .value = chunk.entries[at].value, .revision = chunk.revision};
      if (!chunk.base_keys.empty()) answer.base_key = chunk.base_keys[at];
      if (Result<> handled = handler(answer); !handled) return handled;
    }
    count += chunk.entries.size();
    return {};
  };
  const Result<> done = range(index, {.range = {key, key}, .snapshot = snapshot}, hand_over);
  if (!done) return std::unexpected(done.error());
  return count;
}

Result<Answer> Client::insert(std::string_view index, const Key& key, const Value& value,
                              const Lifetime& lifetime) const {
  return send_insert(*connection_, stop_, insert_request(index, key, value), lifetime);
}

Result<Answer> Client::insert_if_absent(std::string_view index, const Key& key, const Value& value,
                                        const Lifetime& lifetime) const {
  auto request = insert_request(index, key, value);
  request.set_if_absent(true);
  return send_insert(*connection_, stop_, std::move(request), lifetime);
}

Result<Answer> Client::compare_and_swap(std::string_view index, const Key& key, const Value& value,
                                        const Value& expected, const Lifetime& lifetime) const {
  auto request = insert_request(index, key, value);
  *request.mutable_expected() = wire::encode(expected);
  return send_insert(*connection_, stop_, std::move(request), lifetime);
}

Result<Answer> Client::remove(std::string_view index, const Key& key) const {
  return call(*connection_, stop_, &Records::Delete, request_for<v1::DeleteRequest>(index, key));
}

Result<Answer> Client::remove_if_equal(std::string_view index, const Key& key,
                                       const Value& expected) const {
  auto request = request_for<v1::DeleteRequest>(index, key);
  *request.mutable_expected() = wire::encode(expected);
  return call(*connection_, stop_, &Records::Delete, std::move(request));
}

Result<CounterAnswer> Client::increment(std::string_view index, const Key& key, std::int64_t by,
                                        const Lifetime& lifetime) const {
  if (auto valid = wire::check_lifetime(lifetime); !valid) return std::unexpected(valid.error());
  auto request = request_for<v1::IncrementRequest>(index, key);
  request.set_by(by);
  wire::put_lifetime(lifetime, request);
  return call(*connection_, stop_, &Records::Increment, std::move(request));
}

Result<TimeToLive> Client::get_lifetime(std::string_view index, const Key& key) const {
  return call(*connection_, stop_, &Records::GetLifetime,
              request_for<v1::GetLifetimeRequest>(index, key));
}

Result<Answer> Client::set_lifetime(std::string_view index, const Key& key,
                                    const Lifetime& lifetime) const {
  if (auto valid = wire::check_lifetime(lifetime); !valid) return std::unexpected(valid.error());
  auto request = request_for<v1::SetLifetimeRequest>(index, key);
  wire::put_lifetime(lifetime, request);
  return call(*connection_, stop_, &Records::SetLifetime, std::move(request));
}

Result<std::vector<Answer>> Client::batch(std::span<const Operation> operations,
                                          SnapshotId snapshot) const {
  v1::BatchRequest request;
  request.set_snapshot_id(std::to_underlying(snapshot));
  if (auto added = wire::add_operations(operations, *request.mutable_operations()); !added) {
    return std::unexpected(added.error());
  }
  auto answers = call(*connection_, stop_, &Records::Batch, std::move(request));
  if (!answers) return answers;
  for (std::size_t at = 0; at < std::min(operations.size(), answers->size()); ++at) {
    const Answer& answer = (*answers)[at];
    if (wire::was_ignored(operations[at].lifetime, answer.outcome, answer.revision)) {
      return wire::lifetime_ignored();
    }
  }
  return answers;
}

}  // namespace keyleaf::client
