// The engine: named indexes over one log and one buffer pool. Start reading here.
//
//   auto db = Database::open({.directory = "data"}).value();
//   Batch batch;
//   batch.add({Action::kInsert, Key(777), Value{"Blue - Low Tide"}});
//   Answers answers;
//   db->apply(batch, answers).value();
//
// Every call is safe from any thread. A write is logged, then applied, then answered. A write
// that fails has changed nothing, except that after kUnavailable it may be found on reopening.
//
// The index named "default" is created by its first insert, in the shape that the insert needs,
// and reads as empty until then.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/batch.h"
#include "keyleaf/bulk_load.h"
#include "keyleaf/error.h"
#include "keyleaf/index.h"
#include "keyleaf/index_options.h"
#include "keyleaf/lease.h"
#include "keyleaf/losses.h"
#include "keyleaf/options.h"
#include "keyleaf/replica.h"
#include "keyleaf/snapshot.h"
#include "keyleaf/stats.h"
#include "keyleaf/terms.h"
#include "keyleaf/transaction.h"
#include "keyleaf/watch.h"

namespace keyleaf {

namespace database {
class Engine;
}

// Ties submitted batches together: once one fails, those after it fail with kAborted.
struct Sequence;
std::shared_ptr<Sequence> make_sequence();

struct CheckReport {
  std::uint64_t indexes = 0;
  std::uint64_t pages = 0;
  std::uint64_t records = 0;
  // Empty if all is well; at most limits::kMaxReportedProblems.
  std::vector<std::string> problems;
  // Worth knowing, but no damage: a crash in the middle of a write leaves such traces.
  std::vector<std::string> warnings;
};

struct RepairReport {
  std::uint64_t mended_blocks = 0;
  std::uint64_t rebuilt_indexes = 0;
  // What is given up for good.
  Losses losses;
};

struct CompactReport {
  // Of the indexes compacted.
  std::uint64_t pages_before = 0;
  std::uint64_t pages_after = 0;
  // Of the whole directory; 0 in memory.
  std::uint64_t disk_bytes_before = 0;
  std::uint64_t disk_bytes_after = 0;
};

// Indexes, scans, snapshots, backups, bulk loads and watches must be destroyed before their
// database.
class Database {
 public:
  using Completion = std::move_only_function<void(Result<>)>;

  // Recovers whatever the last run left. Files that are foreign, or from a newer version, are
  // refused untouched.
  static Result<std::unique_ptr<Database>> open(const Options& options);

  explicit Database(std::unique_ptr<database::Engine> engine);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  // Closes, if close() was not called.
  ~Database();

  // Finishes the submitted batches and takes a checkpoint, so that nothing is left to replay.
  // Later writes fail. If the checkpoint fails the log still holds every answered write.
  Result<> close();

  // These wait for the log, and tell the write's revision if asked.
  Result<IndexInfo> create_index(std::string_view name, const IndexOptions& options,
                                 const Terms& terms = {}, Revision* revision = nullptr);
  Result<> drop_index(std::string_view name, const Terms& terms = {}, Revision* revision = nullptr);
  // Returns the number of records removed.
  Result<std::uint64_t> delete_range(std::string_view index, const KeyRange& range,
                                     const Terms& terms = {}, Revision* revision = nullptr);
  // Begins to build an empty tree, with each node filled to a share from 0.5 to 1.
  Result<BulkLoad> bulk_load(std::string_view index, double fill_factor = kDefaultFillFactor);
  // Runs a batch and replaces `answers`. One without writes skips the log and the queue.
  Result<> apply(const Batch& batch, Answers& answers, const Terms& terms = {});

  // Queues a batch without waiting; even one without writes keeps its place in line. `done` is
  // called once, usually on the committing thread, where it must not block or wait for a write.
  // `batch` and `answers` must live until then. Batches that pass the queue complete in order; a
  // full queue refuses at once, on the calling thread, with kResourceExhausted.
  void submit(const Batch& batch, Answers& answers, Completion done,
              std::shared_ptr<Sequence> sequence = nullptr, const Terms& terms = {});
  // The same two for a transaction. A failed check is a result, not an error.
  Result<> apply(const Transaction& transaction, TransactionResult& result,
                 const Terms& terms = {});
  void submit(const Transaction& transaction, TransactionResult& result, Completion done,
              const Terms& terms = {});
  // And for leases and locks. The request is copied.
  Result<LeaseAnswer> apply(const LeaseRequest& request, const Terms& terms = {});
  void submit(const LeaseRequest& request, std::move_only_function<void(Result<LeaseAnswer>)> done,
              const Terms& terms = {});

  // Puts the lease in line for a lock, and waits for its turn. After a stop it is still in line.
  Result<FencingToken> lock(std::string_view name, LeaseId lease, const std::stop_token& stop = {});
  // Waits without a thread, for a lease that is in line. `done` is bound as in submit(). It is
  // called once: when the lease holds the lock, has left the line, or the wait is cancelled.
  LockWaitId await_lock(std::string_view name, LeaseId lease, Completion done);
  void cancel_lock_wait(LockWaitId wait);
  std::vector<LeaseInfo> list_leases() const;

  // Whether a deadline has passed that the log has yet to record: any, or one of this index.
  bool is_clock_behind(std::optional<std::string_view> index = std::nullopt) const;
  // Logs the time, as every write does, and a background task when a deadline passes. Reads do it
  // when they need to, except on a replica or under a ReadLock: there, call this before them.
  void advance_clock(Completion done, const Terms& terms = {});

  // That of the latest write.
  Revision revision() const;
  // Any index can be watched, and the past of one that has been dropped. Does not wait.
  Result<Watch> watch(std::string_view index, const WatchOptions& options = {}) const;

  // Whether the queue is over half full, so that callers who can wait should.
  bool congested() const;

  // Neither waits for a writer or the disk.
  Result<Index> index(std::string_view name) const;
  std::vector<IndexInfo> list_indexes() const;

  // Waits for the write being applied, if any.
  Result<Snapshot> snapshot() const;

  // Verifies one index, or all of them, on a snapshot: checksums on disk, order, fill, links, the
  // hash directory, and that each page is accounted for exactly once. With all of them it also
  // verifies the headers, the manifest and the log. Damage is not an error.
  Result<CheckReport> check(std::optional<std::string_view> index = std::nullopt,
                            const std::stop_token& stop = {}) const;

  // Rebuilds one index, or all of them, tightly, and gives free space back to the file system.
  // Reads go on; writes and new snapshots wait while an index is being rebuilt. Replicas all do it,
  // and heed the terms instead of `stop`.
  Result<CompactReport> compact(std::optional<std::string_view> index = std::nullopt,
                                const std::stop_token& stop = {}, const Terms& terms = {});

  // Verifies every stored block now, and mends those of which there is a good copy. Returns how
  // many it mended. It also happens by itself: see Options::scrub_bytes_per_second.
  Result<std::uint64_t> scrub(const std::stop_token& stop = {});

  // Scrubs, and then rebuilds the index, or all those that are damaged or quarantined, from the
  // records that can be read. The others are given up. Writes wait as they do for a compaction.
  // A replica refuses, since it heals from the other replicas.
  Result<RepairReport> repair(std::optional<std::string_view> index = std::nullopt,
                              const std::stop_token& stop = {});

  // Takes a checkpoint now. They also happen by themselves.
  Result<> checkpoint();

  // Why writes are refused at present, if they are. A full disk still takes those that only
  // remove data, and clears by itself once there is room; a failed one takes a reopening. Does not
  // wait.
  Result<> health() const;
  // Waits for neither a writer nor a sync.
  StorageStats storage_stats() const;

  // If it was opened as one.
  std::optional<Replica> replica() const;

 private:
  std::unique_ptr<database::Engine> engine_;
};

// Checks a directory that is not in use, and changes nothing in it: the last checkpoint as by
// Database::check, and the checksums of the log that follows it.
Result<CheckReport> check_directory(const Options& options);

}  // namespace keyleaf
