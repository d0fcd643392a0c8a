#include "server/monitoring/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <chrono>
#include <limits>
#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "server/cluster/node.h"

namespace keyleaf::server {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricType;
using Labels = std::vector<ClientMetric::Label>;

double seconds(std::chrono::nanoseconds duration) {
  return std::chrono::duration<double>(duration).count();
}

// Gathers samples, in any order, into their families.
class Page {
 public:
  // Sets the labels of the samples that follow.
  void label(Labels labels) { labels_ = std::move(labels); }

  void gauge(std::string_view name, auto value, std::string_view help) {
    add(name, MetricType::Gauge, help).gauge.value = static_cast<double>(value);
  }
  void counter(std::string_view name, auto value, std::string_view help) {
    add(name, MetricType::Counter, help).counter.value = static_cast<double>(value);
  }
  ClientMetric& add(std::string_view name, MetricType type, std::string_view help) {
    const auto [position, is_new] = positions_.try_emplace(name, families_.size());
    if (is_new) families_.push_back({"keyleaf_" + std::string(name), std::string(help), type, {}});
    ClientMetric& sample = families_[position->second].metric.emplace_back();
    sample.label = labels_;
    return sample;
  }

  std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  Labels labels_;
  std::vector<prometheus::MetricFamily> families_;
  std::map<std::string_view, std::size_t> positions_;
};

void add_server(const Backend& backend, const Admission& admission, Page& page) {
  page.label({{"version", KEYLEAF_VERSION}});
  page.gauge("build_info", 1, "Always 1; the label gives the version.");
  page.label({});
  page.gauge("healthy", backend.health().has_value(), "1 while writes are taken, else 0.");
  page.gauge("requests_in_progress", admission.calls_in_progress(), "Calls being served.");
  page.gauge("streams_in_progress", admission.streams_in_progress(), "Streams being served.");
  page.gauge("reply_bytes", backend.replies.used(), "Held for replies, unfinished or unread.");
}

void add_storage(const StorageStats& stats, Page& page) {
  page.label({});
  page.gauge("cache_capacity_bytes", stats.cache_capacity_bytes, "The size of the cache.");
  page.gauge("cache_used_bytes", stats.cache_used_bytes, "The part of the cache in use.");
  page.gauge("snapshots", stats.open_snapshots, "Open snapshots, with long scans and checks.");
  page.gauge("snapshot_bytes", stats.snapshot_bytes, "Old pages kept for snapshots.");
  page.gauge("queued_writes", stats.queued_writes, "Batches that wait for the log.");
  page.gauge("disk_bytes", stats.disk_bytes, "The size of the page file and the log.");
  page.gauge("log_bytes", stats.log_bytes, "The log that no checkpoint covers yet.");
  page.counter("log_syncs_total", stats.log_syncs, "Syncs of the log.");
  page.counter("log_sync_seconds_total", seconds(stats.log_sync_time), "Time spent in them.");
  page.counter("checkpoints_total", stats.checkpoints, "Checkpoints taken.");
  page.gauge("checkpoint_age_seconds", seconds(stats.checkpoint_age),
             "Time since the last checkpoint, or the start.");
}

void add_disk(const StorageStats& stats, Page& page) {
  page.label({});
  page.gauge("disk_capacity_bytes", stats.disk_capacity_bytes, "The size of the data's disk.");
  page.gauge("disk_available_bytes", stats.disk_available_bytes, "Its free space.");
  page.gauge("disk_reserve_bytes", stats.reserve_bytes, "Space held back for when it is full.");
  page.gauge("disk_full", stats.disk_full, "1 while writes that add data find no room, else 0.");
  page.gauge("damaged_pages", stats.damaged_pages, "Stored pages that are known to be damaged.");
  page.gauge("quarantined_indexes", stats.quarantined_indexes,
             "Indexes that lost records at a start, and wait for a repair or a drop.");
  page.counter("scrub_mended_blocks_total", stats.mended_blocks,
               "Damaged blocks that were written again from a good copy.");
  page.counter("scrub_bytes_total", stats.scrubbed_bytes, "Bytes that the scrub has read.");
  page.counter("scrub_passes_total", stats.scrub_passes, "Times that it has verified every block.");
}

void add_history_and_expiry(const StorageStats& stats, Page& page) {
  page.label({});
  page.gauge("revision", std::to_underlying(stats.revision), "That of the latest write.");
  page.gauge("history_floor_revision", std::to_underlying(stats.history_floor),
             "The earliest that a watch can start after.");
  page.gauge("history_bytes", stats.history_bytes, "The changes that are kept for watches.");
  page.gauge("watches", stats.watches, "Open watches.");
  page.gauge("leases", stats.leases, "Leases that are alive.");
  page.gauge("lock_claims", stats.lock_claims, "Leases that hold a lock or wait for one.");
  page.gauge("expiring_keys", stats.expiring_keys, "Stored keys that have a deadline or a lease.");
  page.gauge("unswept_keys", stats.unswept_keys,
             "Those that have expired, and are yet to be removed.");
  page.counter("swept_keys_total", stats.swept_keys, "Expired keys that have been removed.");
}

void add_group(const cluster::View& view, Page& page) {
  using enum cluster::NodeRole;
  for (const auto& [role, name] : {std::pair{kLeader, "leader"},
                                   {kFollower, "follower"},
                                   {kCandidate, "candidate"},
                                   {kLearner, "learner"},
                                   {kJoining, "joining"}}) {
    page.label({{"role", name}});
    page.gauge("cluster_role", view.role == role, "1 for the role that this node has, else 0.");
  }
  page.label({});
  page.gauge("cluster_term", view.term, "The Raft term.");
  page.gauge("cluster_leader", cluster::raw(view.leader), "The leader's id, or 0 without one.");
  page.counter("cluster_leader_changes_total", view.leader_changes, "Leaders that it has seen.");
  page.counter("cluster_repairs_total", view.repairs,
               "Times that it found its log or pages unfit.");
  page.gauge("cluster_members", view.members.size(), "The nodes in the group.");
  page.gauge("cluster_committed_entry", view.committed, "The last entry known to be committed.");
  page.gauge("cluster_apply_lag_entries", view.committed - view.applied,
             "Committed, not yet applied.");
  page.gauge("cluster_log_bytes", view.log_bytes, "The Raft log's growth since it was trimmed.");
  for (const auto& [id, entries] : view.unconfirmed) {
    page.label({{"node", std::to_string(cluster::raw(id))}});
    page.gauge("cluster_peer_lag_entries", entries, "The leader's entries that a node lacks.");
  }
}

void add_index(const IndexStats& stats, Page& page) {
  const Counters& counters = stats.counters;
  page.label({{"index", stats.info.name}});
  page.gauge("index_records", stats.info.records, "Records in the index.");
  page.gauge("index_pages", stats.pages, "Pages of the index.");
  page.gauge("index_fill_ratio", stats.fill_factor, "How full its nodes or buckets are.");
  if (stats.info.options.kind == IndexKind::kHash) {
    page.gauge("index_global_depth", stats.global_depth, "The global depth of a hash.");
  } else {
    page.gauge("index_height", stats.height, "The levels of a tree.");
  }
  page.counter("index_splits_total", counters.splits, "Nodes or buckets split.");
  page.counter("index_merges_total", counters.merges, "Nodes or buckets merged.");
  page.counter("index_cache_hits_total", counters.cache_hits, "Pages found in the cache.");
  page.counter("index_cache_misses_total", counters.cache_misses, "Pages read from the disk.");
  if (const auto fetches = counters.cache_hits + counters.cache_misses; fetches > 0) {
    page.gauge("index_cache_hit_ratio",
               static_cast<double>(counters.cache_hits) / static_cast<double>(fetches),
               "The share of pages found in the cache, since the counters were reset.");
  }
}

ClientMetric::Histogram histogram_of(const CallTally& tally) {
  const auto& bounds = CallTally::kBucketMicroseconds;
  ClientMetric::Histogram histogram;
  for (std::size_t i = 0; i < tally.by_bucket.size(); ++i) {
    histogram.sample_count += tally.by_bucket[i];
    const double bound = i < bounds.size() ? seconds(std::chrono::microseconds(bounds[i]))
                                           : std::numeric_limits<double>::infinity();
    histogram.bucket.push_back({histogram.sample_count, bound});
  }
  histogram.sample_sum = static_cast<double>(tally.nanoseconds) / std::nano::den;
  return histogram;
}

void add_method(const std::string& method, const CallTally& tally, Page& page) {
  for (std::size_t status = 0; status < kStatusNames.size(); ++status) {
    const std::uint64_t count = tally.by_status[status];
    page.label({{"method", method}, {"code", std::string(kStatusNames[status])}});
    page.counter("requests_total", count, "Calls that have ended.");
  }
  page.label({{"method", method}});
  page.add("request_duration_seconds", MetricType::Histogram,
           "From a call's arrival until its status has left.")
      .histogram = histogram_of(tally);
}

}  // namespace

std::string render_metrics(const Backend& backend, const Admission& admission,
                           const CallMonitor& calls) {
  Page page;
  add_server(backend, admission, page);
  const StorageStats storage = backend.database.storage_stats();
  add_storage(storage, page);
  add_disk(storage, page);
  add_history_and_expiry(storage, page);
  if (backend.node != nullptr) add_group(backend.node->view(), page);
  for (const IndexInfo& info : backend.database.list_indexes()) {
    const Result<Index> index = backend.database.index(info.name);
    if (index) add_index(index->stats(), page);  // Else it has just been dropped.
  }
  for (const auto& [method, tally] : calls.tallies()) add_method(method, tally, page);
  return page.text();
}

}  // namespace keyleaf::server
