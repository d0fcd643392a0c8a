// What a server tells about its indexes. proto/keyleaf/v1/types.proto defines each field.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "keyleaf/client/revision.h"

namespace keyleaf::client {

// kUnknown comes from a server that is newer than this library.
enum class IndexKind : std::uint8_t { kUnknown, kBPlus, kHash, kBTree };
// kFloat is for a secondary index with a path. Its keys are bytes: decimal text such as "-1.5".
enum class KeyType : std::uint8_t { kUnknown, kInteger, kBytes, kFloat };
enum class HashFunction : std::uint8_t { kUnknown, kMix, kLowBits };
enum class Storage : std::uint8_t { kUnknown, kInline, kHeap };

// The shape of an index. What is unset at creation takes the server's default.
struct IndexOptions {
  std::optional<IndexKind> kind;
  std::optional<KeyType> key_type;
  std::optional<std::uint32_t> fields;      // Makes a record index.
  std::optional<std::uint32_t> order;       // Unset, nodes fill by bytes.
  std::optional<std::uint32_t> node_bytes;  // With `fields`, another way to give `order`.
  std::optional<HashFunction> hash_function;
  bool duplicates = false;  // A key may hold many values.
  std::optional<Storage> storage;
  bool lazy_delete = false;  // Deletes do not rebalance until the index is compacted.
  // With `field` or `path`, makes a secondary index over this base.
  std::optional<std::string> on;
  std::optional<std::uint32_t> field;  // Of the base's records, counted from 1.
  std::optional<std::string> path;     // In its JSON values, such as "address.city".
  bool unique = false;                 // No two of the base's records may have the same key here.
};

struct IndexInfo {
  std::string name;
  IndexOptions options;
  std::uint64_t records = 0;
  bool unborn = false;  // The default index before the first insert gives it a shape.
};

struct Latency {
  std::uint64_t requests = 0;
  double p50_microseconds = 0;
  double p99_microseconds = 0;
  double p999_microseconds = 0;
};

struct TreeStats {
  std::uint32_t height = 0;
  std::uint64_t page_reads = 0;
  std::uint64_t page_writes = 0;
  std::uint64_t borrows = 0;
};

struct HashStats {
  std::uint64_t bucket_reads = 0;
  std::uint64_t bucket_writes = 0;
  std::uint64_t directory_doublings = 0;
  std::uint32_t global_depth = 0;
  std::uint64_t num_buckets = 0;
  double load_factor = 0;
};

struct IndexStats {
  IndexInfo info;
  std::uint64_t pages = 0;
  double fill_factor = 0;
  std::uint64_t splits = 0;
  std::uint64_t merges = 0;
  std::uint64_t cache_hits = 0;
  std::uint64_t cache_misses = 0;
  Latency latency;
  std::optional<TreeStats> tree;
  std::optional<HashStats> hash;
  std::uint64_t left_out = 0;  // With a path: the base's records that have no key in this index.
};

struct CompactReport {
  std::uint64_t pages_before = 0;  // Of the indexes compacted.
  std::uint64_t pages_after = 0;
  std::uint64_t disk_bytes_before = 0;  // Of the whole data directory; 0 in memory.
  std::uint64_t disk_bytes_after = 0;
};

struct CheckReport {
  std::uint64_t indexes = 0;
  std::uint64_t pages = 0;
  std::uint64_t records = 0;
  std::vector<std::string> problems;  // Empty if all is well.
  std::vector<std::string> warnings;  // Worth knowing, but no damage.
};

// What reading around damage had to leave out.
struct Losses {
  std::uint64_t records = 0;          // As far as is known.
  std::vector<std::string> problems;  // Empty if no damage was met.
};

struct RepairReport {
  std::uint64_t mended_blocks = 0;
  std::uint64_t rebuilt_indexes = 0;
  Losses losses;  // Given up for good.
};

struct BackupOptions {
  std::optional<std::string> index;  // Only this one, with its secondary indexes.
  bool skip_damaged = false;         // Leaves out the records that cannot be read.
};

struct BackupSummary {
  std::uint64_t indexes = 0;
  std::uint64_t records = 0;
  std::uint64_t size_bytes = 0;
  std::uint32_t crc32 = 0;
  Losses losses;
};

struct ServerStatus {
  std::string version;
  std::string problem;  // Why writes are refused at present; empty if they are not.
};

// proto/keyleaf/v1/admin_service.proto defines each field.
struct ServerInfo {
  std::string version;
  std::chrono::seconds uptime{};
  std::uint64_t disk_bytes = 0;
  std::uint64_t cache_used_bytes = 0;
  std::uint64_t cache_capacity_bytes = 0;
  std::uint64_t connections = 0;
  std::string role;
  Revision revision = Revision::kNone;
  std::vector<IndexInfo> indexes;
};

}  // namespace keyleaf::client
