// What an index and a database count. docs/indexes.md defines each counter.
#pragma once

#include <chrono>
#include <cstdint>

#include "keyleaf/index_options.h"
#include "keyleaf/revision.h"

namespace keyleaf {

// Events since the last reset, or since the database was opened.
struct Counters {
  // Tree nodes or bucket pages visited and changed, cached or not.
  std::uint64_t page_reads = 0;
  std::uint64_t page_writes = 0;
  std::uint64_t splits = 0;
  std::uint64_t merges = 0;
  std::uint64_t borrows = 0;
  std::uint64_t directory_doublings = 0;
  // Fetches of pages of any type.
  std::uint64_t cache_hits = 0;
  std::uint64_t cache_misses = 0;
};

// Of the durations given to Index::record_latency, to within 7%.
struct Latency {
  std::uint64_t requests = 0;
  std::chrono::nanoseconds p50{};
  std::chrono::nanoseconds p99{};
  std::chrono::nanoseconds p999{};
};

struct IndexStats {
  IndexInfo info;
  Counters counters;
  Latency latency;
  std::uint64_t pages = 0;
  double fill_factor = 0;
  // Trees.
  std::uint32_t height = 0;
  // Hashes.
  std::uint32_t global_depth = 0;
  std::uint64_t buckets = 0;
  double load_factor = 0;
  // A secondary index by path: the base's records that have no key in it.
  std::uint64_t left_out = 0;
};

// The database as a whole. In memory, all that concerns the disk is zero.
struct StorageStats {
  std::uint64_t cache_capacity_bytes = 0;
  std::uint64_t cache_used_bytes = 0;
  // Long scans and checks count as snapshots.
  std::uint64_t open_snapshots = 0;
  std::uint64_t snapshot_bytes = 0;
  std::uint64_t queued_writes = 0;
  // The page file and the log together, and the log that no checkpoint covers yet.
  std::uint64_t disk_bytes = 0;
  std::uint64_t log_bytes = 0;
  // Since the database was opened.
  std::uint64_t log_syncs = 0;
  std::chrono::nanoseconds log_sync_time{};
  std::uint64_t checkpoints = 0;
  // Since the last checkpoint, or the opening. None is taken while nothing changes.
  std::chrono::nanoseconds checkpoint_age{};

  // The disk that holds the directory, if known, and the space that is held back on it.
  std::uint64_t disk_capacity_bytes = 0;
  std::uint64_t disk_available_bytes = 0;
  std::uint64_t reserve_bytes = 0;
  // Writes that add data are refused.
  bool disk_full = false;

  // Stored pages that are known to be damaged, and indexes that wait for a repair or a drop.
  std::uint64_t damaged_pages = 0;
  std::uint64_t quarantined_indexes = 0;
  // Since the database was opened.
  std::uint64_t mended_blocks = 0;
  std::uint64_t scrubbed_bytes = 0;
  std::uint64_t scrub_passes = 0;

  // The latest revision, and the earliest that a watch can start after.
  Revision revision = Revision::kNone;
  Revision history_floor = Revision::kNone;
  std::uint64_t history_bytes = 0;
  std::uint64_t watches = 0;

  std::uint64_t leases = 0;
  std::uint64_t lock_claims = 0;  // Holders and waiters.
  // The keys that have a lifetime, and those of them that have expired and await the sweep.
  std::uint64_t expiring_keys = 0;
  std::uint64_t unswept_keys = 0;
  // Since the database was opened.
  std::uint64_t swept_keys = 0;
};

}  // namespace keyleaf
