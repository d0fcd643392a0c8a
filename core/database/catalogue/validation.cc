#include "database/catalogue/validation.h"

#include <algorithm>

#include "index/keys.h"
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
  if (action < Action::kSearch || action > Action::kDeleteIfEqual) {
    fail(kInvalid, "there is no action {}", number(action));
  }
}

void validate_operation(const Definition* index, const Operation& operation) {
  validate_action(operation.action);
  if (operation.action != Action::kSearch) require_writable(index);
  validate_key(index, operation.key);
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

void refuse_key(const Definition* index, const Key& key) {
  if (key.bytes().size() > limits::kMaxKeyBytes) {
    fail(kInvalid, "a key of {} bytes is over the limit of {}", key.bytes().size(),
         limits::kMaxKeyBytes);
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
  if (index != nullptr && index->options.key_type == KeyType::kInteger) {
    fail(kInvalid, "a prefix needs byte keys, and index {} has integer keys", quote(index->name));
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
  }
}

void validate_section(const Definition* index, const Batch& batch, const Batch::Section& section) {
  std::size_t position = section.begin;
  try {
    for (; position < section.end; ++position) validate_operation(index, batch[position]);
  } catch (const Fault& fault) {
    if (batch.size() == 1) throw;
    fail(fault.error().code, "operation {} of {}: {}", position + 1, batch.size(), fault.what());
  }
}

}  // namespace keyleaf::database
