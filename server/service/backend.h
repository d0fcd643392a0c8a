// What the handlers work with.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <string_view>

#include "keyleaf/database.h"
#include "server/cluster/node.h"
#include "server/options.h"
#include "server/rpc/budget.h"
#include "server/service/snapshot_table.h"
#include "server/service/stream_pacer.h"
#include "server/service/workers.h"

namespace keyleaf::server {

inline Failure server_is_stopping() {
  return fail(ErrorCode::kUnavailable, "the server is stopping");
}

struct Backend {
  Backend(Database& served, const ServerOptions& options)
      : database(served),
        replica(served.replica()),
        node(options.node),
        load_patience(options.load_patience),
        replies(options.reply_bytes),
        workers(options.threads) {}

  // An index in a client's snapshot, or at present. A snapshot's index belongs on a worker: it
  // may turn out to be the last reference, and releasing a snapshot takes locks.
  Result<Index> index(std::string_view name, SnapshotId id) {
    if (id == kPresent) return database.index(name);
    const Result<Snapshot> snapshot = snapshots.use(id);
    if (!snapshot) return failure_of(snapshot);
    return snapshot->index(name);
  }

  // Counts a request that has just been answered.
  void record_latency(std::string_view name, std::chrono::steady_clock::time_point arrival) const {
    const Result<Index> found = database.index(name);
    if (found) found->record_latency(std::chrono::steady_clock::now() - arrival);
  }

  // A batch is one request to each index that it touches.
  void record_latency(const Batch& batch, std::chrono::steady_clock::time_point arrival) const {
    std::vector<std::string_view> names;
    for (const Batch::Section& section : batch.sections()) names.emplace_back(section.index);
    std::ranges::sort(names);
    names.erase(std::ranges::unique(names).begin(), names.end());
    for (const std::string_view name : names) record_latency(name, arrival);
  }

  // Why the server should be given no writes, if it should not.
  Result<> health() const {
    if (stopping.stop_requested()) return server_is_stopping();
    const Result<> own = database.health();
    return own && node != nullptr ? node->health() : own;
  }

  Database& database;
  // In a group.
  std::optional<Replica> replica;
  cluster::Node* node;
  std::chrono::milliseconds load_patience;
  Budget replies;
  // The full names of those that are served.
  std::set<std::string> services;
  StreamPacer pacer;
  SnapshotTable snapshots;
  Workers workers;
  std::stop_source stopping;
};

}  // namespace keyleaf::server
