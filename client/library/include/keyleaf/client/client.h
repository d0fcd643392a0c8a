// The C++ client of a Keyleaf server.
//
//   keyleaf::client::Client client({.address = "127.0.0.1:7411"});
//   auto answer = client.search("tracks", 777);
//   if (!answer) return report(answer.error());
//   if (answer->value) play(std::get<std::string>(*answer->value));
//
// An empty index name means the index "default".
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/client/bulk_loader.h"
#include "keyleaf/client/cluster.h"
#include "keyleaf/client/error.h"
#include "keyleaf/client/index.h"
#include "keyleaf/client/pipeline.h"
#include "keyleaf/client/record.h"
#include "keyleaf/client/structure.h"

namespace keyleaf::client {

inline constexpr std::string_view kDefaultAddress = "127.0.0.1:7411";
inline constexpr std::chrono::seconds kDefaultTimeout{30};

// Each member is PEM text, not the name of a file.
struct TlsOptions {
  std::string authorities;  // Those that may sign the server's certificate. Empty: the system's.
  // The client's own, for a server that asks. Both or neither; the key has no passphrase.
  std::string certificate;
  std::string private_key;
};

struct ClientOptions {
  // HOST:PORT or unix:PATH. Or the nodes of one group, as HOST:PORT between commas.
  std::string address{kDefaultAddress};
  // The deadline of every call. Unset, it is kDefaultTimeout, and the calls whose work grows with
  // the data (range, delete_range, pipeline, bulk_load, drop_index, compact, check, backup and
  // the creation of a secondary index) have none.
  std::optional<std::chrono::milliseconds> timeout;
  std::optional<TlsOptions> tls;  // Unset, the connection is plain text.
  // Unless empty, sent with every call. It needs `tls`, a loopback address or a Unix socket.
  std::string token;
  // In a group: reads take the node's data as it is, which needs no leader and may be out of date.
  bool stale_reads = false;
};

// The addresses in ClientOptions::address.
std::vector<std::string> split_addresses(std::string_view list);

// Finds malformed credentials, and a token that would leave the machine in clear text, without
// touching the network. A client with such options connects to nothing, and its calls fail alike.
Result<> check_credentials(const ClientOptions& options);

// A frozen state of all indexes. kPresent reads the live ones.
// NOLINTNEXTLINE(performance-enum-size): the server picks the other values, from all 64 bits.
enum class SnapshotId : std::uint64_t { kPresent = 0 };

struct RangeQuery {
  KeyRange range;
  bool reverse = false;
  std::uint64_t limit = 0;  // 0 means none.
  bool keys_only = false;
  bool count_only = false;
  bool any_order = false;    // Lets a hash index be read in full.
  std::string resume_token;  // Continues after the chunk that carried it.
  SnapshotId snapshot = SnapshotId::kPresent;
  // Gives every record that can still be read, going forward through the whole index.
  bool skip_damaged = false;
};

// The next records of a range. There is at least one chunk, which may be empty.
struct RangeChunk {
  std::vector<Entry> entries;
  std::uint64_t count = 0;   // The records that it stands for, also under `count_only`.
  std::string resume_token;  // Empty once the range is exhausted.
  Losses losses;             // Under `skip_damaged`, in the last chunk.
};

// One of many ranges that are read together.
struct ShortRange {
  KeyRange range;
  bool reverse = false;
  std::uint64_t limit = 0;  // 0 means none.
};

struct RangeBatchOptions {
  bool keys_only = false;
  SnapshotId snapshot = SnapshotId::kPresent;
};

// A record's value is its fields as record_bytes() has them.
struct RowView {
  KeyView key;
  std::string_view value;
};

// An error from a handler cancels the stream, and becomes the result of the call.
using ChunkHandler = std::function<Result<>(const RangeChunk&)>;
// Takes records of the range at a position. They are valid only while it runs.
using RowsHandler = std::function<Result<>(std::size_t position, std::span<const RowView>)>;
using ValueHandler = std::function<Result<>(const Value&)>;
using BytesHandler = std::function<Result<>(std::string_view)>;

class Connection;

// Safe to use from many threads. Copies share one connection, which is made at the first call and
// made again if it breaks. While the server cannot be reached, calls fail and do not wait for it.
//
// Given several addresses, it goes on to the next when a node fails or stalls, and each write takes
// effect once. Only a bulk load, and a range or backup that has begun to arrive, fail with their
// node. A snapshot is lost with it.
class Client {
 public:
  explicit Client(ClientOptions options = {});

  // A copy whose calls, running or still to come, end with kCancelled once a stop is requested.
  Client with_stop_token(std::stop_token token) const;
  // A copy that shares no connection with this one.
  Client with_own_connection() const;

  // kFound or kNotFound.
  Result<Answer> search(std::string_view index, const Key& key,
                        SnapshotId snapshot = SnapshotId::kPresent) const;
  // Hands over every value that the key held at one moment, in constant memory. Returns their
  // number, which is 0 if the key is absent. It suits every kind of index.
  Result<std::uint64_t> search_all(std::string_view index, const Key& key,
                                   const ValueHandler& handler,
                                   SnapshotId snapshot = SnapshotId::kPresent) const;
  // kInserted or kReplaced; with duplicates, kInserted or kAppended.
  Result<Answer> insert(std::string_view index, const Key& key, const Value& value) const;
  // kInserted or kExists.
  Result<Answer> insert_if_absent(std::string_view index, const Key& key, const Value& value) const;
  // kReplaced, kMismatch or kNotFound.
  Result<Answer> compare_and_swap(std::string_view index, const Key& key, const Value& value,
                                  const Value& expected) const;
  // kDeleted or kNotFound. With duplicates, it removes all of the key's values.
  Result<Answer> remove(std::string_view index, const Key& key) const;
  // kDeleted, kMismatch or kNotFound. With duplicates, it removes the first value that is equal.
  Result<Answer> remove_if_equal(std::string_view index, const Key& key,
                                 const Value& expected) const;

  // Runs the operations in order, all or nothing. With a snapshot, all must be searches.
  Result<std::vector<Answer>> batch(std::span<const Operation> operations,
                                    SnapshotId snapshot = SnapshotId::kPresent) const;
  Result<Pipeline> pipeline(std::string_view index, ReplyHandler handler,
                            const PipelineOptions& options = {}) const;
  // The index must be a tree that exists, and is still empty at the commit.
  Result<BulkLoader> bulk_load(std::string_view index, const BulkLoadOptions& options = {}) const;

  // Streams the range as it was at one moment, as fast as the handler takes it.
  Result<> range(std::string_view index, const RangeQuery& query,
                 const ChunkHandler& handler) const;
  // The fast path for many short ranges. The handler gets each in turn, even an empty one. Past
  // limits::kRangeBatchBytes it takes further calls, so a range may come in parts, which only a
  // snapshot keeps to one moment.
  Result<> ranges(std::string_view index, std::span<const ShortRange> ranges,
                  const RowsHandler& handler, const RangeBatchOptions& options = {}) const;
  // Returns how many records it removed. A range with nothing set empties the index.
  Result<std::uint64_t> delete_range(std::string_view index, const KeyRange& range) const;

  // The snapshot expires after `idle` without use; zero takes the server's default.
  Result<SnapshotId> open_snapshot(std::chrono::seconds idle = {}) const;
  Result<> close_snapshot(SnapshotId snapshot) const;

  Result<IndexInfo> create_index(std::string_view index, const IndexOptions& options = {}) const;
  Result<> drop_index(std::string_view index) const;
  Result<IndexInfo> get_index(std::string_view index) const;
  Result<std::vector<IndexInfo>> list_indexes() const;

  Result<IndexStats> stats(std::string_view index) const;
  // Returns the counters as they stood.
  Result<IndexStats> reset_stats(std::string_view index) const;

  Result<Structure> describe_structure(std::string_view index,
                                       const StructureQuery& query = {}) const;

  // Rebuilds an index tightly and gives free space back to the file system. Reads go on meanwhile.
  Result<CompactReport> compact(std::string_view index) const;
  Result<CompactReport> compact_all() const;

  Result<CheckReport> check(std::string_view index) const;
  // Checks every index, that no page is without one, and the headers, the manifest and the log.
  Result<CheckReport> check_all() const;
  // Mends what has a good copy, and rebuilds a damaged index from the records that can be read.
  Result<RepairReport> repair(std::string_view index) const;
  Result<RepairReport> repair_all() const;
  // Streams a backup file in pieces. Fails with kDataLoss unless together they have the size and
  // the checksum that the server states.
  Result<BackupSummary> backup(const BytesHandler& handler,
                               const BackupOptions& options = {}) const;
  Result<ServerStatus> ping() const;

  // Whether it has several addresses.
  bool fails_over() const;
  Result<ClusterStatus> cluster_status() const;
  // Has every node read all its records as of one entry of the log. Writes go on meanwhile.
  Result<ClusterCheck> check_cluster() const;
  // The node gets a vote once it has been started and has caught up.
  Result<> add_node(NodeId id, std::string_view peer_address) const;
  Result<> remove_node(NodeId id) const;
  // Returns the new leader.
  Result<NodeId> transfer_leadership(NodeId to = NodeId::kAny) const;

 private:
  std::shared_ptr<const Connection> connection_;
  std::stop_token stop_;
};

}  // namespace keyleaf::client
