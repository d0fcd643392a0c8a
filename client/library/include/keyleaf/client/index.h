// What a server tells about its indexes. proto/keyleaf/v1/types.proto defines each field.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace keyleaf::client {

// kUnknown comes from a server that is newer than this library.
enum class IndexKind : std::uint8_t { kUnknown, kBPlus, kHash, kBTree };
enum class KeyType : std::uint8_t { kUnknown, kInteger, kBytes };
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
  // Together, these make a secondary index over a field, counted from 1, of a record index.
  std::optional<std::string> on;
  std::optional<std::uint32_t> field;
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

}  // namespace keyleaf::client
