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
#include "keyleaf/client/lease.h"
#include "keyleaf/client/options.h"
#include "keyleaf/client/pipeline.h"
#include "keyleaf/client/range.h"
#include "keyleaf/client/record.h"
#include "keyleaf/client/structure.h"
#include "keyleaf/client/transaction.h"
#include "keyleaf/client/watch.h"

namespace keyleaf::client {

using ValueHandler = std::function<Result<>(const Value&)>;
using AnswerHandler = std::function<Result<>(const Answer&)>;
using BytesHandler = std::function<Result<>(std::string_view)>;

class Connection;

// Safe to use from many threads. Copies share one connection, which is made at the first call and
// made again if it breaks. While the server cannot be reached, calls fail and do not wait for it.
//
// Given several addresses, it goes on to the next when a node fails or stalls, and each write takes
// effect once. Only a bulk load, and a range or backup that has begun to arrive, fail with their
// node. A snapshot is lost with it.
//
// Where a result has no room for the revision, a last parameter takes it. That is set before any
// handler runs.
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
  // For a KeyUnchanged check.
  Result<DigestAnswer> search_with_digest(std::string_view index, const Key& key) const;
  // Hands over every value that the key held at one moment, in constant memory. Returns their
  // number, which is 0 if the key is absent. It suits every kind of index.
  Result<std::uint64_t> search_all(std::string_view index, const Key& key,
                                   const ValueHandler& handler,
                                   SnapshotId snapshot = SnapshotId::kPresent,
                                   Revision* revision = nullptr) const;
  // The same, but each value comes as a kFound answer, which in a secondary index has its base key.
  Result<std::uint64_t> search_with_base_keys(std::string_view index, const Key& key,
                                              const AnswerHandler& handler,
                                              SnapshotId snapshot = SnapshotId::kPresent,
                                              Revision* revision = nullptr) const;
  // Any write to the base of a unique secondary index may answer kNotUnique.
  //
  // kInserted or kReplaced; with duplicates, kInserted or kAppended. Each kind of insert gives the
  // key the stated lifetime in place of its old one, or answers kNoLease. A server that is too old
  // for lifetimes stores the key for good, and the call fails with kFailedPrecondition to say so.
  Result<Answer> insert(std::string_view index, const Key& key, const Value& value,
                        const Lifetime& lifetime = {}) const;
  // kInserted or kExists.
  Result<Answer> insert_if_absent(std::string_view index, const Key& key, const Value& value,
                                  const Lifetime& lifetime = {}) const;
  // kReplaced, kMismatch or kNotFound.
  Result<Answer> compare_and_swap(std::string_view index, const Key& key, const Value& value,
                                  const Value& expected, const Lifetime& lifetime = {}) const;
  // kDeleted or kNotFound. With duplicates, it removes all of the key's values.
  Result<Answer> remove(std::string_view index, const Key& key) const;
  // kDeleted, kMismatch or kNotFound. With duplicates, it removes the first value that is equal.
  Result<Answer> remove_if_equal(std::string_view index, const Key& key,
                                 const Value& expected) const;

  // kIncremented, kNotANumber, kOverflow or kNoLease. A missing key counts as 0, and only such a
  // key gets the lifetime.
  Result<CounterAnswer> increment(std::string_view index, const Key& key, std::int64_t by = 1,
                                  const Lifetime& lifetime = {}) const;
  Result<TimeToLive> get_lifetime(std::string_view index, const Key& key) const;
  // kLifetimeSet, kNotFound or kNoLease.
  Result<Answer> set_lifetime(std::string_view index, const Key& key,
                              const Lifetime& lifetime) const;

  // Runs the operations in order, at one moment. An error leaves none of them, but an unmet
  // condition stops only its own operation: see transact(). With a snapshot, all must be searches.
  Result<std::vector<Answer>> batch(std::span<const Operation> operations,
                                    SnapshotId snapshot = SnapshotId::kPresent) const;
  Result<Pipeline> pipeline(std::string_view index, ReplyHandler handler,
                            const PipelineOptions& options = {}) const;
  // The index must be a tree that exists, and is still empty at the commit.
  Result<BulkLoader> bulk_load(std::string_view index, const BulkLoadOptions& options = {}) const;

  // A check that fails is an answer, not an error.
  Result<TransactionReply> transact(const TransactionRequest& transaction) const;
  // Runs the function as a serializable transaction, and again after each conflict. Fails with
  // kAborted once the runs are used up, and with kFailedPrecondition if a guard fails or a write
  // cannot be done. The function's own error is returned only if all it read held at one moment.
  Result<Revision> run_transaction(const TransactionFunction& function,
                                   const TransactionOptions& options = {}) const;

  // Streams the range as it was at one moment, as fast as the handler takes it.
  Result<> range(std::string_view index, const RangeQuery& query,
                 const ChunkHandler& handler) const;
  // The fast path for many short ranges. The handler gets each in turn, even an empty one. Past
  // limits::kRangeBatchBytes it takes further calls, so a range may come in parts, which only a
  // snapshot keeps to one moment. The revision is that of the first range.
  Result<> ranges(std::string_view index, std::span<const ShortRange> ranges,
                  const RowsHandler& handler, const RangeBatchOptions& options = {},
                  Revision* revision = nullptr) const;
  Result<> ranges_with_base_keys(std::string_view index, std::span<const ShortRange> ranges,
                                 const SecondaryRowsHandler& handler,
                                 const RangeBatchOptions& options = {},
                                 Revision* revision = nullptr) const;
  // Returns how many records it removed. A range with nothing set empties the index.
  Result<std::uint64_t> delete_range(std::string_view index, const KeyRange& range,
                                     Revision* revision = nullptr) const;

  // Hands over each change once, in commit order, until the handler or the stop token ends it. It
  // fails at once if no server can be reached, but from its first answer on it reconnects and
  // resumes by itself. It never skips: it fails with kOutOfRange if the history lacks a change.
  Result<> watch(std::string_view index, const WatchQuery& query, const WatchHandler& handler,
                 const WatchOptions& options = {}) const;

  // A call on a lease that has ended fails with kNotFound.
  Result<LeaseInfo> grant_lease(std::chrono::milliseconds ttl) const;
  Result<LeaseInfo> renew_lease(LeaseId lease) const;
  Result<Revision> revoke_lease(LeaseId lease) const;
  Result<std::vector<LeaseInfo>> list_leases() const;
  // Grants a lease and keeps it alive. The stop token ends neither its renewals nor its revocation.
  Result<KeptLease> keep_lease(std::chrono::milliseconds ttl) const;

  // Waits its turn, through restarts and failovers. Fails with kAborted if its lease is lost first.
  Result<Lock> lock(std::string_view name, const LockOptions& options = {}) const;
  // The same, but leaves the line and returns nothing once it has waited this long.
  Result<std::optional<Lock>> try_lock(std::string_view name, std::chrono::milliseconds wait = {},
                                       const LockOptions& options = {}) const;
  // For a lease that the caller renews: puts it in the lock's line unless it is there, and waits
  // for its turn for up to limits::kMaxLockWaitSeconds. It stays in line until it ends or is
  // released.
  Result<LockClaim> claim_lock(std::string_view name, LeaseId lease,
                               std::chrono::milliseconds wait = {}) const;
  Result<Revision> release_lock(std::string_view name, LeaseId lease) const;

  // The snapshot expires after `idle` without use; zero takes the server's default.
  Result<SnapshotId> open_snapshot(std::chrono::seconds idle = {},
                                   Revision* revision = nullptr) const;
  Result<> close_snapshot(SnapshotId snapshot) const;

  Result<IndexInfo> create_index(std::string_view index, const IndexOptions& options = {},
                                 Revision* revision = nullptr) const;
  Result<> drop_index(std::string_view index, Revision* revision = nullptr) const;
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
  // Of the node that answers, as it is now, even if it lags behind its cluster.
  Result<ServerInfo> server_info() const;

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
