// The messages about whole indexes, the server and its group.
#include "wire.h"

namespace keyleaf::client::wire {
namespace {

static_assert(same(IndexKind::kBTree, v1::INDEX_KIND_BTREE));
static_assert(same(Storage::kHeap, v1::STORAGE_HEAP));
static_assert(same(KeyType::kFloat, v1::KEY_TYPE_FLOAT));
static_assert(same(HashFunction::kLowBits, v1::HASH_FUNCTION_LOW_BITS));

IndexInfo info_of(const v1::IndexInfo& info) {
  const v1::IndexOptions& sent = info.options();
  IndexOptions options{.kind = known_up_to(IndexKind::kBTree, sent.kind()),
                       .key_type = known_up_to(KeyType::kFloat, sent.key_type()),
                       .duplicates = sent.duplicates(),
                       .lazy_delete = sent.lazy_delete(),
                       .unique = sent.unique()};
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
  if (sent.has_path()) options.path = sent.path();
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
                               latency.p99_microseconds(), latency.p999_microseconds()},
                   .left_out = sent.left_out()};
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

}  // namespace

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
  if (options.path) message.set_path(*options.path);
  message.set_unique(options.unique);
  return message;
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

Result<ServerInfo> server_info_of(const v1::ListIndexesResponse& response) {
  if (!response.has_server()) {
    return fail(ErrorCode::kFailedPrecondition,
                "the server is too old to describe itself (upgrade it, or read its metrics)");
  }
  const v1::ServerInfo& sent = response.server();
  return ServerInfo{.version = sent.version(),
                    .uptime = std::chrono::seconds(sent.uptime_seconds()),
                    .disk_bytes = sent.disk_bytes(),
                    .cache_used_bytes = sent.cache_used_bytes(),
                    .cache_capacity_bytes = sent.cache_capacity_bytes(),
                    .connections = sent.connections(),
                    .role = sent.role(),
                    .revision = Revision{sent.revision()},
                    .indexes = decode(response)};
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
