#include "server/service/convert.h"

#include <bit>
#include <chrono>
#include <cstring>

#include "keyleaf/limits.h"
#include "server/failure.h"

#include "server/printable.h"

namespace keyleaf::server {
namespace {

static_assert(std::endian::native == std::endian::little, "a record's fields are used in place");

// Adds the operation once its key, and the values that its action takes, have been decoded.
Result<> append_operation(const std::string& index, Action action, const v1::Key& wire_key,
                          const v1::Value& wire_value, const v1::Value& wire_expected, Batch& batch,
                          const v1::Lifetime& wire_lifetime = v1::Lifetime::default_instance()) {
  const Result<Key> key = decode(wire_key, "key");
  if (!key) return failure_of(key);
  const auto value = takes_value(action) ? decode(wire_value, "value") : Value{};
  if (!value) return failure_of(value);
  const auto expected = takes_expected(action) ? decode(wire_expected, "expected") : Value{};
  if (!expected) return failure_of(expected);
  const Result<Lifetime> lifetime = decode(wire_lifetime);
  if (!lifetime) return failure_of(lifetime);
  batch.use_index(index_name(index));
  batch.add({action, *key, *value, *expected}, *lifetime);
  return {};
}

Result<> append_search(const v1::SearchRequest& search, Batch& batch) {
  if (!search.resume_token().empty() || search.with_digest()) {
    return invalid("a search in a batch cannot have a {}; use Search",
                   search.with_digest() ? "digest" : "resume_token");
  }
  if (search.snapshot_id() == 0) return append(search, batch);
  return invalid("a search in a batch cannot have its own snapshot_id; set the batch's");
}

Result<> append_step(const v1::Operation& operation, Batch& batch) {
  switch (operation.kind_case()) {
    case v1::Operation::kSearch: return append_search(operation.search(), batch);
    case v1::Operation::kInsert: return append(operation.insert(), batch);
    case v1::Operation::kRemove: return append(operation.remove(), batch);
    case v1::Operation::kIncrement: return append(operation.increment(), batch);
    case v1::Operation::kSetLifetime: return append(operation.set_lifetime(), batch);
    case v1::Operation::KIND_NOT_SET: break;
  }
  return invalid("its kind is not set; make it an insert, a search or a remove");
}

Failure unknown(std::string_view field, int number) {
  return invalid("{} is {}, which this server does not know", field, number);
}

v1::IndexKind wire_kind(IndexKind kind) {
  switch (kind) {
    case IndexKind::kBPlus: return v1::INDEX_KIND_BPLUS;
    case IndexKind::kHash: return v1::INDEX_KIND_HASH;
    case IndexKind::kBTree: return v1::INDEX_KIND_BTREE;
  }
  return v1::INDEX_KIND_UNSPECIFIED;
}

v1::KeyType wire_key_type(KeyType type) {
  switch (type) {
    case KeyType::kInteger: return v1::KEY_TYPE_INTEGER;
    case KeyType::kBytes: return v1::KEY_TYPE_BYTES;
    case KeyType::kFloat: return v1::KEY_TYPE_FLOAT;
  }
  return v1::KEY_TYPE_UNSPECIFIED;
}

// An enumeration on the wire can hold any number.
Result<> check_enumerations(const v1::IndexOptions& options) {
  if (!v1::IndexKind_IsValid(options.kind())) return unknown("options.kind", options.kind());
  if (!v1::KeyType_IsValid(options.key_type())) {
    return unknown("options.key_type", options.key_type());
  }
  if (!v1::HashFunction_IsValid(options.hash_function())) {
    return unknown("options.hash_function", options.hash_function());
  }
  if (!v1::Storage_IsValid(options.storage())) return unknown("options.storage", options.storage());
  return {};
}

void encode_options(const IndexOptions& options, v1::IndexOptions& out) {
  out.set_kind(wire_kind(options.kind));
  out.set_key_type(wire_key_type(options.key_type));
  if (options.fields) out.set_fields(*options.fields);
  if (options.order) out.set_order(*options.order);
  if (options.hash_function) {
    const bool low_bits = options.hash_function == HashFunction::kLowBits;
    out.set_hash_function(low_bits ? v1::HASH_FUNCTION_LOW_BITS : v1::HASH_FUNCTION_MIX);
  }
  out.set_duplicates(options.duplicates);
  out.set_storage(options.storage == Storage::kHeap ? v1::STORAGE_HEAP : v1::STORAGE_INLINE);
  out.set_lazy_delete(options.lazy_delete);
  if (options.on) out.set_on(*options.on);
  if (options.field) out.set_field(*options.field);
  if (options.path) out.set_path(*options.path);
  out.set_unique(options.unique);
}

void encode_latency(const Latency& latency, v1::Latency& out) {
  using Microseconds = std::chrono::duration<double, std::micro>;
  out.set_requests(latency.requests);
  out.set_p50_microseconds(Microseconds(latency.p50).count());
  out.set_p99_microseconds(Microseconds(latency.p99).count());
  out.set_p999_microseconds(Microseconds(latency.p999).count());
}

void encode_tree(const IndexStats& stats, v1::TreeStats& out) {
  out.set_height(stats.height);
  out.set_page_reads(stats.counters.page_reads);
  out.set_page_writes(stats.counters.page_writes);
  out.set_borrows(stats.counters.borrows);
}

void encode_hash(const IndexStats& stats, v1::HashStats& out) {
  out.set_bucket_reads(stats.counters.page_reads);
  out.set_bucket_writes(stats.counters.page_writes);
  out.set_directory_doublings(stats.counters.directory_doublings);
  out.set_global_depth(stats.global_depth);
  out.set_num_buckets(stats.buckets);
  out.set_load_factor(stats.load_factor);
}

}  // namespace

Result<std::optional<std::string_view>> one_or_all(const std::string& index, bool all) {
  if (!all) return index_name(index);
  if (index.empty()) return std::nullopt;
  return invalid("both index and all are set; name one index or ask for all of them");
}

Result<Key> decode(const v1::Key& key, std::string_view field) {
  if (key.has_integer()) return Key(key.integer());
  if (key.has_data()) return Key(key.data());
  return invalid("{} is not set; give it an integer or data", field);
}

Result<Value> decode(const v1::Value& value, std::string_view field) {
  if (value.has_data()) return Value{value.data()};
  if (!value.has_record()) return invalid("{} is not set; give it data or a record", field);
  const auto& fields = value.record().fields();
  if (fields.empty()) return invalid("{} is a record with no fields", field);
  const std::size_t size = static_cast<std::size_t>(fields.size()) * sizeof(std::int32_t);
  return Value{{reinterpret_cast<const char*>(fields.data()), size}, true};
}

std::chrono::milliseconds decode_ttl(std::uint64_t milliseconds) {
  return std::chrono::milliseconds(
      std::min<std::uint64_t>(milliseconds, std::numeric_limits<std::int64_t>::max()));
}

Result<Lifetime> decode(const v1::Lifetime& lifetime) {
  if (lifetime.has_lease() && lifetime.lease() == 0)
    return invalid("lifetime.lease is 0, which no lease is");
  Lifetime decoded{.lease = LeaseId{lifetime.lease()}, .keep = lifetime.keep()};
  if (lifetime.has_ttl_milliseconds()) decoded.ttl = decode_ttl(lifetime.ttl_milliseconds());
  return decoded;
}

Result<ReadDigest> decode_digest(std::string_view bytes) {
  std::array<char, sizeof(ReadDigest)> raw{};
  if (bytes.size() != raw.size())
    return invalid("the digest is not one that a read gave; read with with_digest");
  bytes.copy(raw.data(), raw.size());
  return std::bit_cast<ReadDigest>(raw);
}

Result<KeyRange> decode(const v1::KeyRange& range) {
  KeyRange decoded;
  if (range.has_start()) {
    const Result<Key> start = decode(range.start(), "range.start");
    if (!start) return failure_of(start);
    decoded.start = *start;
  }
  if (range.has_end()) {
    const Result<Key> end = decode(range.end(), "range.end");
    if (!end) return failure_of(end);
    decoded.end = *end;
  }
  if (range.has_prefix()) decoded.prefix = range.prefix();
  return decoded;
}

Result<IndexOptions> decode(const v1::IndexOptions& options) {
  if (auto known = check_enumerations(options); !known) return failure_of(known);
  IndexOptions decoded;
  if (options.kind() == v1::INDEX_KIND_HASH) decoded.kind = IndexKind::kHash;
  if (options.kind() == v1::INDEX_KIND_BTREE) decoded.kind = IndexKind::kBTree;
  if (options.key_type() == v1::KEY_TYPE_BYTES ||
      (options.key_type() == v1::KEY_TYPE_UNSPECIFIED && options.has_path())) {
    decoded.key_type = KeyType::kBytes;
  }
  if (options.key_type() == v1::KEY_TYPE_FLOAT) decoded.key_type = KeyType::kFloat;
  if (options.has_fields()) decoded.fields = options.fields();
  if (options.has_order()) decoded.order = options.order();
  if (options.has_node_bytes()) decoded.node_bytes = options.node_bytes();
  if (options.hash_function() != v1::HASH_FUNCTION_UNSPECIFIED) {
    const bool low_bits = options.hash_function() == v1::HASH_FUNCTION_LOW_BITS;
    decoded.hash_function = low_bits ? HashFunction::kLowBits : HashFunction::kMix;
  }
  decoded.duplicates = options.duplicates();
  if (options.storage() == v1::STORAGE_HEAP) decoded.storage = Storage::kHeap;
  decoded.lazy_delete = options.lazy_delete();
  if (options.has_on()) decoded.on = index_name(options.on());
  if (options.has_field()) decoded.field = options.field();
  if (options.has_path()) decoded.path = options.path();
  decoded.unique = options.unique();
  return decoded;
}

Result<> append(const v1::InsertRequest& request, Batch& batch) {
  Action action = Action::kInsert;
  if (request.if_absent()) action = Action::kInsertIfAbsent;
  if (request.has_expected()) action = Action::kCompareAndSwap;
  return append_operation(request.index(), action, request.key(), request.value(),
                          request.expected(), batch, request.lifetime());
}

Result<> append(const v1::SearchRequest& request, Batch& batch) {
  const v1::Value& none = v1::Value::default_instance();
  return append_operation(request.index(), Action::kSearch, request.key(), none, none, batch);
}

Result<> append(const v1::DeleteRequest& request, Batch& batch) {
  const v1::Value& none = v1::Value::default_instance();
  const Action action = request.has_expected() ? Action::kDeleteIfEqual : Action::kDelete;
  return append_operation(request.index(), action, request.key(), none, request.expected(), batch);
}

Result<> append(const v1::IncrementRequest& request, Batch& batch) {
  v1::Value step;
  step.set_data(std::to_string(request.has_by() ? request.by() : 1));
  return append_operation(request.index(), Action::kIncrement, request.key(), step, step, batch,
                          request.lifetime());
}

Result<> append(const v1::SetLifetimeRequest& request, Batch& batch) {
  const v1::Value& none = v1::Value::default_instance();
  return append_operation(request.index(), Action::kSetLifetime, request.key(), none, none, batch,
                          request.lifetime());
}

Result<> append(const google::protobuf::RepeatedPtrField<v1::Operation>& operations,
                std::string_view field, Batch& batch) {
  if (auto count = check_operation_count(operations.size()); !count) return count;
  for (int i = 0; i < operations.size(); ++i) {
    const Result<> added = append_step(operations[i], batch);
    if (!added) return invalid("{}[{}]: {}", field, i, added.error().message);
  }
  return {};
}

Result<> append(const v1::BatchRequest& request, Batch& batch) {
  if (auto added = append(request.operations(), "operations", batch); !added) return added;
  if (request.snapshot_id() == 0 || !batch.has_writes()) return {};
  const auto write = std::ranges::find_if_not(request.operations(), &v1::Operation::has_search);
  return invalid("operations[{}]: a batch with a snapshot_id can only search",
                 write - request.operations().begin());
}

Result<> check_operation_count(int operations) {
  if (static_cast<std::size_t>(operations) <= limits::kMaxBatchOperations) return {};
  return invalid("the batch has {} operations, over the limit of {}; split it", operations,
                 limits::kMaxBatchOperations);
}

std::string encode(const ReadDigest& digest) {
  const auto raw = std::bit_cast<std::array<char, sizeof digest>>(digest);
  return {raw.data(), raw.size()};
}

void encode(const KeyRange& range, v1::KeyRange& out) {
  if (range.start) encode(*range.start, *out.mutable_start());
  if (range.end) encode(*range.end, *out.mutable_end());
  if (range.prefix) out.mutable_prefix()->assign(*range.prefix);
}

void encode(Key key, v1::Key& out) {
  if (key.type() == KeyType::kInteger) {
    out.set_integer(key.integer());
  } else {
    out.mutable_data()->assign(key.bytes());
  }
}

void encode(Value value, v1::Value& out) {
  if (!value.is_record) {
    out.mutable_data()->assign(value.bytes);
    return;
  }
  const std::size_t count = value.bytes.size() / sizeof(std::int32_t);
  auto& fields = *out.mutable_record()->mutable_fields();
  fields.Resize(static_cast<int>(count), 0);
  if (count > 0) std::memcpy(fields.mutable_data(), value.bytes.data(), count * sizeof(fields[0]));
}

void encode(const Answer& answer, v1::Answer& out) {
  out.set_outcome(encode(answer.outcome));
  if (answer.value) encode(*answer.value, *out.mutable_value());
  out.set_value_omitted(answer.value_omitted);
  if (answer.base_key) encode(*answer.base_key, *out.mutable_base_key());
  if (!answer.unique_index.empty()) out.mutable_unique_index()->assign(answer.unique_index);
}

void encode(const IndexInfo& info, v1::IndexInfo& out) {
  out.set_name(info.name);
  encode_options(info.options, *out.mutable_options());
  out.set_records(info.records);
  out.set_unborn(info.unborn);
}

void encode(const Losses& losses, v1::Losses& out) {
  out.set_records(losses.records);
  for (const std::string& problem : losses.problems) out.add_problems(printable(problem));
}

void encode(const IndexStats& stats, v1::IndexStats& out) {
  encode(stats.info, *out.mutable_info());
  out.set_pages(stats.pages);
  out.set_left_out(stats.left_out);
  out.set_fill_factor(stats.fill_factor);
  out.set_splits(stats.counters.splits);
  out.set_merges(stats.counters.merges);
  out.set_cache_hits(stats.counters.cache_hits);
  out.set_cache_misses(stats.counters.cache_misses);
  encode_latency(stats.latency, *out.mutable_latency());
  if (stats.info.options.kind == IndexKind::kHash) {
    encode_hash(stats, *out.mutable_hash());
  } else {
    encode_tree(stats, *out.mutable_tree());
  }
}

}  // namespace keyleaf::server
