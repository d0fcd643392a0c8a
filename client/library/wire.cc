#include "wire.h"

#include <algorithm>
#include <string>
#include <utility>

#include "keyleaf/limits.h"
#include "rows.h"

namespace keyleaf::client::wire {
namespace {

// The library's enumerations are numbered as the protocol's are, so a cast converts them.
template <typename Ours, typename Theirs>
constexpr bool same(Ours ours, Theirs theirs) {
  return static_cast<int>(ours) == static_cast<int>(theirs);
}
static_assert(same(Outcome::kFound, v1::OUTCOME_FOUND));
static_assert(same(Outcome::kAppended, v1::OUTCOME_APPENDED));
static_assert(same(IndexKind::kBTree, v1::INDEX_KIND_BTREE));
static_assert(same(Storage::kHeap, v1::STORAGE_HEAP));
static_assert(same(KeyType::kBytes, v1::KEY_TYPE_BYTES));
static_assert(same(HashFunction::kLowBits, v1::HASH_FUNCTION_LOW_BITS));

template <typename Ours>
Ours known_up_to(Ours last, int number) {
  return number > 0 && number <= static_cast<int>(last) ? static_cast<Ours>(number)
                                                        : Ours::kUnknown;
}

Key key_of(const v1::Key& key) {
  if (key.has_integer()) return key.integer();
  return key.data();
}

Key key_of(const KeyView& key) {
  if (const auto* integer = std::get_if<std::int64_t>(&key)) return *integer;
  return std::string(std::get<std::string_view>(key));
}

Value value_of(std::string_view bytes, bool is_record) {
  if (!is_record) return std::string(bytes);
  Fields fields(bytes.size() / sizeof(std::int32_t));
  bytes.copy(reinterpret_cast<char*>(fields.data()), fields.size() * sizeof(std::int32_t));
  return fields;
}

Value value_of(const v1::Value& value) {
  if (!value.has_record()) return value.data();
  return Fields(value.record().fields().begin(), value.record().fields().end());
}

Answer answer_of(v1::Outcome outcome, const v1::Value& value) {
  Answer answer{decode(outcome)};
  if (carries_value(answer.outcome)) answer.value = value_of(value);
  return answer;
}

IndexInfo info_of(const v1::IndexInfo& info) {
  const v1::IndexOptions& sent = info.options();
  IndexOptions options{.kind = known_up_to(IndexKind::kBTree, sent.kind()),
                       .key_type = known_up_to(KeyType::kBytes, sent.key_type()),
                       .duplicates = sent.duplicates(),
                       .lazy_delete = sent.lazy_delete()};
  if (sent.has_fields()) options.fields = sent.fields();
  if (sent.has_order()) options.order = sent.order();
  if (sent.hash_function() != v1::HASH_FUNCTION_UNSPECIFIED) {
    options.hash_function = known_up_to(HashFunction::kLowBits, sent.hash_function());
  }
  if (sent.storage() != v1::STORAGE_UNSPECIFIED) {
    options.storage = known_up_to(Storage::kHeap, sent.storage());
  }
  if (sent.has_on()) options.on = sent.on();
  if (sent.has_field()) options.field = sent.field();
  return {info.name(), options, info.records(), info.unborn()};
}

IndexStats stats_of(const v1::IndexStats& sent) {
  const v1::Latency& latency = sent.latency();
  IndexStats stats{.info = info_of(sent.info()),
                   .pages = sent.pages(),
                   .fill_factor = sent.fill_factor(),
                   .splits = sent.splits(),
                   .merges = sent.merges(),
                   .cache_hits = sent.cache_hits(),
                   .cache_misses = sent.cache_misses(),
                   .latency = {latency.requests(), latency.p50_microseconds(),
                               latency.p99_microseconds(), latency.p999_microseconds()}};
  if (sent.has_tree()) {
    const v1::TreeStats& tree = sent.tree();
    stats.tree = {tree.height(), tree.page_reads(), tree.page_writes(), tree.borrows()};
  }
  if (sent.has_hash()) {
    const v1::HashStats& hash = sent.hash();
    stats.hash = {hash.bucket_reads(), hash.bucket_writes(), hash.directory_doublings(),
                  hash.global_depth(), hash.num_buckets(),   hash.load_factor()};
  }
  return stats;
}

PageSketch sketch_of(const v1::PageSketch& sent) {
  PageSketch page{.id = PageId{sent.id()},
                  .key_count = sent.key_count(),
                  .previous = PageId{sent.previous()},
                  .next = PageId{sent.next()},
                  .local_depth = sent.local_depth(),
                  .overflow_pages = sent.overflow_pages()};
  for (const v1::Key& key : sent.keys()) page.keys.push_back(key_of(key));
  for (const std::uint32_t child : sent.children()) page.children.push_back(PageId{child});
  return page;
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
  return insert;
}

}  // namespace

Result<> check_index_name(std::string_view index) {
  if (std::ranges::all_of(index, [](unsigned char byte) { return byte < 0x80; })) return {};
  return fail(ErrorCode::kInvalidArgument, "an index name is 1 to " +
                                               std::to_string(limits::kMaxIndexNameBytes) +
                                               " of A-Z a-z 0-9 _ . -");
}

v1::Action encode(Action action) {
  switch (action) {
    case Action::kSearch: return v1::ACTION_SEARCH;
    case Action::kInsert: return v1::ACTION_INSERT;
    case Action::kInsertIfAbsent: return v1::ACTION_INSERT_IF_ABSENT;
    case Action::kCompareAndSwap: return v1::ACTION_COMPARE_AND_SWAP;
    case Action::kDelete: return v1::ACTION_DELETE;
    case Action::kDeleteIfEqual: return v1::ACTION_DELETE_IF_EQUAL;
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
  }
  return message;
}

v1::IndexOptions encode(const IndexOptions& options) {
  v1::IndexOptions message;
  if (options.kind) message.set_kind(static_cast<v1::IndexKind>(*options.kind));
  if (options.key_type) message.set_key_type(static_cast<v1::KeyType>(*options.key_type));
  if (options.fields) message.set_fields(*options.fields);
  if (options.order) message.set_order(*options.order);
  if (options.node_bytes) message.set_node_bytes(*options.node_bytes);
  if (options.hash_function) {
    message.set_hash_function(static_cast<v1::HashFunction>(*options.hash_function));
  }
  message.set_duplicates(options.duplicates);
  if (options.storage) message.set_storage(static_cast<v1::Storage>(*options.storage));
  message.set_lazy_delete(options.lazy_delete);
  if (options.on) message.set_on(*options.on);
  if (options.field) message.set_field(*options.field);
  return message;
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
  request.set_resume_token(query.resume_token);
  request.set_snapshot_id(std::to_underlying(query.snapshot));
  return request;
}

Outcome decode(v1::Outcome outcome) { return known_up_to(Outcome::kAppended, outcome); }

SearchPage decode(const v1::SearchResponse& response) {
  SearchPage page{.complete = response.resume_token().empty()};
  if (response.found()) page.values.push_back(value_of(response.value()));
  for (const v1::Value& value : response.more_values()) page.values.push_back(value_of(value));
  return page;
}

Answer decode(const v1::InsertResponse& response) {
  return answer_of(response.outcome(), response.current());
}

Answer decode(const v1::DeleteResponse& response) {
  Answer answer = answer_of(response.outcome(), response.value());
  answer.deleted = response.deleted();
  return answer;
}

std::vector<Answer> decode(const v1::BatchResponse& response) {
  std::vector<Answer> answers;
  for (const v1::Answer& answer : response.answers()) {
    answers.push_back(answer_of(answer.outcome(), answer.value()));
    if (answer.value_omitted()) answers.back().value.reset();
  }
  return answers;
}

Result<RangeChunk> decode(const v1::RangeSearchResponse& response, const RangeQuery& query) {
  const std::uint64_t count = query.count_only ? 0 : response.count();
  if (!holds_rows(response, count, query.keys_only)) {
    return fail(ErrorCode::kInternal, "the server's records do not match their count");
  }
  RangeChunk chunk{.count = response.count(),
                   .resume_token = response.resume_token(),
                   .losses = decode(response.losses())};
  chunk.entries.reserve(count);
  for (RowReader rows(response); const RowView& row : rows.next(count)) {
    chunk.entries.push_back({key_of(row.key), value_of(row.value, response.values_are_records())});
  }
  return chunk;
}

std::uint64_t decode(const v1::DeleteRangeResponse& response) { return response.deleted(); }

SnapshotId decode(const v1::OpenSnapshotResponse& response) {
  return SnapshotId{response.snapshot_id()};
}

IndexStats decode(const v1::GetStatsResponse& response) { return stats_of(response.stats()); }
IndexStats decode(const v1::ResetStatsResponse& response) { return stats_of(response.stats()); }
IndexInfo decode(const v1::CreateIndexResponse& response) { return info_of(response.info()); }
IndexInfo decode(const v1::GetIndexResponse& response) { return info_of(response.info()); }

std::vector<IndexInfo> decode(const v1::ListIndexesResponse& response) {
  std::vector<IndexInfo> indexes;
  for (const v1::IndexInfo& info : response.indexes()) indexes.push_back(info_of(info));
  return indexes;
}

Structure decode(const v1::DescribeStructureResponse& response) {
  Structure structure{.info = info_of(response.info()), .depth = response.depth()};
  for (const v1::LevelSketch& sent : response.levels()) {
    LevelSketch level{.cut_off = sent.cut_off()};
    for (const v1::PageSketch& page : sent.pages()) level.pages.push_back(sketch_of(page));
    structure.levels.push_back(std::move(level));
  }
  for (const std::uint32_t id : response.directory()) structure.directory.push_back(PageId{id});
  return structure;
}

CompactReport decode(const v1::CompactResponse& response) {
  return {response.pages_before(), response.pages_after(), response.disk_bytes_before(),
          response.disk_bytes_after()};
}

Losses decode(const v1::Losses& losses) {
  return {losses.records(), {losses.problems().begin(), losses.problems().end()}};
}

RepairReport decode(const v1::RepairResponse& response) {
  return {response.mended_blocks(), response.rebuilt_indexes(), decode(response.losses())};
}

CheckReport decode(const v1::CheckResponse& response) {
  return {.indexes = response.indexes(),
          .pages = response.pages(),
          .records = response.records(),
          .problems = {response.problems().begin(), response.problems().end()},
          .warnings = {response.warnings().begin(), response.warnings().end()}};
}

BackupSummary decode(const v1::BackupSummary& summary) {
  return {summary.indexes(), summary.records(), summary.size_bytes(), summary.crc32(),
          decode(summary.losses())};
}

ServerStatus decode(const v1::PingResponse& response) {
  return {response.version(), response.problem()};
}

ClusterStatus decode(const v1::GetClusterStatusResponse& response) {
  static_assert(static_cast<int>(NodeRole::kUnreachable) == v1::NodeRole_MAX);
  ClusterStatus status{.group = response.group()};
  for (const v1::NodeStatus& node : response.nodes()) {
    const auto role =
        v1::NodeRole_IsValid(node.role()) ? static_cast<NodeRole>(node.role()) : NodeRole::kUnknown;
    status.nodes.push_back({NodeId{node.id()}, role, node.peer_address(), node.client_address(),
                            node.term(), node.applied(), node.lag(), node.problem()});
  }
  return status;
}

ClusterCheck decode(const v1::CheckClusterResponse& response) {
  ClusterCheck check{.entry = response.entry()};
  for (const v1::NodeDigest& node : response.nodes()) {
    check.nodes.push_back({NodeId{node.id()}, node.digest(), node.records(), node.problem()});
  }
  return check;
}

}  // namespace keyleaf::client::wire
