#include "database/catalogue/validation.h"

#include <algorithm>

#include "index/counter.h"
#include "index/keys.h"
#include "index/stored_keys.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

using index::quote;

constexpr ErrorCode kInvalid = ErrorCode::kInvalidArgument;

bool is_name_character(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
         c == '.' || c == '-';
}

void validate_value(const Definition* index, Value value) {
  if (value.bytes.size() > limits::kMaxValueBytes) {
    fail(kInvalid, "a value of {} bytes is over the limit of {}", value.bytes.size(),
         limits::kMaxValueBytes);
  }
  if (index == nullptr) return;
  const std::optional<std::uint32_t> fields = index->options.fields;
  if (!fields) {
    if (value.is_record) fail(kInvalid, "index {} holds bytes, not records", quote(index->name));
    return;
  }
  if (value.bytes.size() == *fields * sizeof(std::int32_t)) return;
  if (value.is_record) {
    fail(kInvalid, "index {} holds records of {} fields, not {}", quote(index->name), *fields,
         value.bytes.size() / sizeof(std::int32_t));
  }
  fail(kInvalid, "index {} holds records of {} fields, which are {} bytes, not {}",
       quote(index->name), *fields, *fields * sizeof(std::int32_t), value.bytes.size());
}

void validate_action(Action action) {
  if (action < Action::kSearch || action > Action::kSetLifetime) {
    fail(kInvalid, "there is no action {}", number(action));
  }
}

void validate_ttl(std::chrono::milliseconds ttl) {
  if (ttl.count() >= 1 && ttl.count() <= limits::kMaxTtlMilliseconds) return;
  fail(kInvalid, "a time to live is from 1 ms to 100 years, not {} ms", ttl.count());
}

void validate_lifetime(const Definition* index, const Lifetime& lifetime) {
  if (lifetime == Lifetime{}) return;
  require_lifetimes(index);
  if (!lifetime.ttl) return;
  validate_ttl(*lifetime.ttl);
  if (lifetime.lease != LeaseId::kNone)
    fail(kInvalid, "a key has a time to live or a lease, not both");
}

void validate_lock_name(std::string_view name) {
  if (!name.empty() && name.size() <= limits::kMaxLockNameBytes) return;
  fail(kInvalid, "a lock's name has 1 to {} bytes, not {}", limits::kMaxLockNameBytes, name.size());
}

void validate_increment(const Definition* index, Value step) {
  if (step.is_record || !index::parse_counter(step.bytes)) {
    fail(kInvalid, "an increment is by a 64-bit integer in decimal, not by {}", quote(step.bytes));
  }
  if (index == nullptr || (!index->options.fields && !index->options.duplicates)) return;
  fail(ErrorCode::kFailedPrecondition, "index {} has no counters, since {} (use another index)",
       quote(index->name),
       index->options.fields ? "its values are records" : "a key may have many values");
}

// Refuses the sum before it can overflow.
void add_checked_work(const ReadDigest& digest, ReadDigest& total) {
  if (digest.records > limits::kMaxCheckedRecords - total.records ||
      digest.bytes > limits::kMaxCheckedBytes - total.bytes) {
    fail(kInvalid,
         "a transaction can check up to {} records and {} bytes that it has read (read less)",
         limits::kMaxCheckedRecords, limits::kMaxCheckedBytes);
  }
  total.records += digest.records;
  total.bytes += digest.bytes;
}

// Returns the bytes that it brings.
std::size_t validate_form(const Check& check, ReadDigest& total) {
  validate_check(nullptr, check);
  if (const auto* const range = std::get_if<RangeCheck>(&check)) {
    add_checked_work(range->digest, total);
    return range->index.size() + range->range.start.value_or(Key()).bytes().size() +
           range->range.end.value_or(Key()).bytes().size() +
           range->range.prefix.value_or("").size();
  }
  if (const auto* const lock = std::get_if<LockCheck>(&check)) return lock->lock.size();
  const auto* const key = std::get_if<KeyCheck>(&check);
  if (key == nullptr) return 0;
  if (const auto* const digest = std::get_if<ReadDigest>(&key->expected))
    add_checked_work(*digest, total);
  const auto* const value = std::get_if<Value>(&key->expected);
  return key->index.size() + key->key.bytes().size() + (value != nullptr ? value->bytes.size() : 0);
}

void validate_operation(const Definition* index, const Operation& operation) {
  validate_action(operation.action);
  if (operation.action != Action::kSearch) require_writable(index);
  validate_key(index, operation.key);
  if (operation.action == Action::kIncrement) return validate_increment(index, operation.value);
  if (operation.action == Action::kSetLifetime) return require_lifetimes(index);
  if (takes_expected(operation.action)) validate_value(index, operation.expected);
  if (!takes_value(operation.action)) return;
  validate_value(index, operation.value);
  if (index == nullptr || !index->options.fields) return;
  const auto first_field = load<std::int32_t>(operation.value.bytes.data());
  if (first_field != operation.key.integer()) {
    fail(kInvalid, "the first field of a record must be its key {}, not {}", quote(operation.key),
         first_field);
  }
}

}  // namespace

void validate_name(std::string_view name) {
  if (name.empty() || name.size() > limits::kMaxIndexNameBytes || name.front() == '.' ||
      name.front() == '-' || !std::ranges::all_of(name, is_name_character)) {
    fail(kInvalid,
         "{} is not an index name: use 1 to {} of A-Z a-z 0-9 _ . -, not starting with . or -",
         quote(name), limits::kMaxIndexNameBytes);
  }
}

void validate_unusual_key(const Definition* index, const Key& key) {
  if (key.bytes().size() > limits::kMaxKeyBytes) {
    fail(kInvalid, "a key of {} bytes is over the limit of {}", key.bytes().size(),
         limits::kMaxKeyBytes);
  }
  if (index->options.key_type == KeyType::kFloat) {
    if (index::float_of(key)) return;
    fail(kInvalid, "index {} has float keys, and {} is not a finite number", quote(index->name),
         quote(key));
  }
  if (key.type() == KeyType::kBytes) {
    fail(kInvalid, "index {} has integer keys, and {} is not one", quote(index->name), quote(key));
  }
  fail(kInvalid, "index {} has byte keys, and {} is an integer", quote(index->name), quote(key));
}

void validate_range(const Definition* index, const KeyRange& range) {
  if (range.start) validate_key(index, *range.start);
  if (range.end) validate_key(index, *range.end);
  if (!range.prefix) return;
  if (index != nullptr && index->options.key_type != KeyType::kBytes) {
    fail(kInvalid, "a prefix needs byte keys, and index {} has {} keys", quote(index->name),
         index->options.key_type == KeyType::kFloat ? "float" : "integer");
  }
  validate_key(index, Key(*range.prefix));
}

void require_order(const Definition* index) {
  if (index == nullptr || index->options.kind != IndexKind::kHash) return;
  fail(ErrorCode::kFailedPrecondition,
       "index {} is a hash, which has no order and so no ranges (use a B+ tree for those)",
       quote(index->name));
}

void require_writable(const Definition* index) {
  if (index == nullptr || !index->options.on) return;
  fail(ErrorCode::kFailedPrecondition, "index {} is a secondary index (write to its base, {})",
       quote(index->name), quote(*index->options.on));
}

void require_lifetimes(const Definition* index) {
  if (index == nullptr || !index->options.has_many_values_per_key()) return;
  fail(ErrorCode::kFailedPrecondition, "the keys of index {} have no lifetimes, since {}",
       quote(index->name),
       index->options.on ? "it is a secondary index (its records expire with its base's)"
                         : "each may have many values (use an index without duplicates)");
}

void validate(const LeaseRequest& request) {
  if (request.action > LeaseAction::kUnlock)
    fail(kInvalid, "there is no action {}", number(request.action));
  if (request.action == LeaseAction::kGrant) validate_ttl(request.ttl);
  if (request.action >= LeaseAction::kLock) validate_lock_name(request.lock);
}

void validate_check(const Definition* index, const Check& check) {
  if (const auto* const key = std::get_if<KeyCheck>(&check)) {
    validate_key(index, key->key);
    if (const auto* const value = std::get_if<Value>(&key->expected)) validate_value(index, *value);
  } else if (const auto* const range = std::get_if<RangeCheck>(&check)) {
    require_order(index);
    validate_range(index, range->range);
  } else if (const auto* const lock = std::get_if<LockCheck>(&check)) {
    validate_lock_name(lock->lock);
  }
}

void validate_form(const Transaction& transaction) {
  const auto& [checks, operations, otherwise] = transaction;
  if (checks.size() > limits::kMaxChecks ||
      operations.size() + otherwise.size() > limits::kMaxBatchOperations) {
    fail(kInvalid, "a transaction has up to {} checks and {} operations, not {} and {}",
         limits::kMaxChecks, limits::kMaxBatchOperations, checks.size(),
         operations.size() + otherwise.size());
  }
  validate_form(operations);
  validate_form(otherwise);
  std::size_t bytes = operations.bytes() + otherwise.bytes();
  ReadDigest total;
  for (const Check& check : checks) bytes += validate_form(check, total);
  if (bytes > limits::kMaxBatchBytes) {
    fail(kInvalid, "a transaction of {} bytes is over the limit of {}", bytes,
         limits::kMaxBatchBytes);
  }
}

void validate_size(const Batch& batch) {
  if (batch.size() > limits::kMaxBatchOperations) {
    fail(kInvalid, "a batch of {} operations is over the limit of {}", batch.size(),
         limits::kMaxBatchOperations);
  }
  // A lone oversized value gets the message about values.
  if (batch.bytes() > limits::kMaxBatchBytes && batch.size() > 1) {
    fail(kInvalid, "a batch of {} bytes is over the limit of {}", batch.bytes(),
         limits::kMaxBatchBytes);
  }
}

void validate_form(const Batch& batch) {
  validate_size(batch);
  if (batch.bytes() > limits::kMaxBatchBytes) validate_section(nullptr, batch, {.end = 1});
  for (std::size_t position = 0; position < batch.size(); ++position) {
    validate_action(batch[position].action);
    if (batch.has_lifetimes()) validate_lifetime(nullptr, batch.lifetime(position));
  }
}

void validate_section(const Definition* index, const Batch& batch, const Batch::Section& section) {
  std::size_t position = section.begin;
  try {
    for (; position < section.end; ++position) {
      validate_operation(index, batch[position]);
      if (batch.has_lifetimes()) validate_lifetime(index, batch.lifetime(position));
    }
  } catch (const Fault& fault) {
    if (batch.size() == 1) throw;
    fail(fault.error().code, "operation {} of {}: {}", position + 1, batch.size(), fault.what());
  }
}

}  // namespace keyleaf::database
