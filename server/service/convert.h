// Between messages and the engine's types. Only what the wire alone can get wrong is checked here:
// the engine judges keys, values, names and limits. What is decoded views its message.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "keyleaf/batch.h"
#include "keyleaf/error.h"
#include "keyleaf/index_options.h"
#include "keyleaf/losses.h"
#include "keyleaf/stats.h"
#include "keyleaf/transaction.h"
#include "keyleaf/v1/index_service.pb.h"

namespace keyleaf::server {

inline std::string_view index_name(const std::string& field) {
  return field.empty() ? kDefaultIndex : field;
}

// The index that a request names, or nothing if it asks for all.
Result<std::optional<std::string_view>> one_or_all(const std::string& index, bool all);

// `field` names the key in an error.
Result<Key> decode(const v1::Key& key, std::string_view field);
Result<Value> decode(const v1::Value& value, std::string_view field);
Result<KeyRange> decode(const v1::KeyRange& range);
Result<IndexOptions> decode(const v1::IndexOptions& options);
Result<Lifetime> decode(const v1::Lifetime& lifetime);
// One that is too long to hold stays too long.
std::chrono::milliseconds decode_ttl(std::uint64_t milliseconds);
Result<ReadDigest> decode_digest(std::string_view bytes);

// Each adds the request's operations to the batch.
Result<> append(const v1::InsertRequest& request, Batch& batch);
Result<> append(const v1::SearchRequest& request, Batch& batch);
Result<> append(const v1::DeleteRequest& request, Batch& batch);
Result<> append(const v1::IncrementRequest& request, Batch& batch);
Result<> append(const v1::SetLifetimeRequest& request, Batch& batch);
Result<> append(const v1::BatchRequest& request, Batch& batch);
// `field` names them in an error.
Result<> append(const google::protobuf::RepeatedPtrField<v1::Operation>& operations,
                std::string_view field, Batch& batch);

// The engine checks this too, but only after a batch many times the request's size is built.
Result<> check_operation_count(int operations);

constexpr v1::Outcome encode(Outcome outcome) {
  switch (outcome) {
    case Outcome::kFound: return v1::OUTCOME_FOUND;
    case Outcome::kNotFound: return v1::OUTCOME_NOT_FOUND;
    case Outcome::kInserted: return v1::OUTCOME_INSERTED;
    case Outcome::kReplaced: return v1::OUTCOME_REPLACED;
    case Outcome::kExists: return v1::OUTCOME_EXISTS;
    case Outcome::kMismatch: return v1::OUTCOME_MISMATCH;
    case Outcome::kDeleted: return v1::OUTCOME_DELETED;
    case Outcome::kAppended: return v1::OUTCOME_APPENDED;
    case Outcome::kIncremented: return v1::OUTCOME_INCREMENTED;
    case Outcome::kNotANumber: return v1::OUTCOME_NOT_A_NUMBER;
    case Outcome::kOverflow: return v1::OUTCOME_OVERFLOW;
    case Outcome::kLifetimeSet: return v1::OUTCOME_LIFETIME_SET;
    case Outcome::kNoLease: return v1::OUTCOME_NO_LEASE;
    case Outcome::kNotUnique: return v1::OUTCOME_NOT_UNIQUE;
  }
  return v1::OUTCOME_UNSPECIFIED;
}

constexpr std::uint64_t encode(Revision revision) { return std::to_underlying(revision); }
std::string encode(const ReadDigest& digest);
void encode(const KeyRange& range, v1::KeyRange& out);
void encode(Key key, v1::Key& out);
void encode(Value value, v1::Value& out);
void encode(const Answer& answer, v1::Answer& out);
void encode(const IndexInfo& info, v1::IndexInfo& out);
void encode(const Losses& losses, v1::Losses& out);
void encode(const IndexStats& stats, v1::IndexStats& out);

}  // namespace keyleaf::server
