#include "database/engine.h"

#include "database/journal/disk_journal.h"
#include "database/journal/memory_journal.h"
#include "database/journal/recovery.h"
#include "database/maintenance/check.h"

namespace keyleaf::database {

Engine::Engine(const Options& options, std::shared_ptr<storage::DataDirectory> directory)
    : store_(options, std::move(directory), OpenMode::kReadWrite),
      applier_(store_.state()),
      journal_(store_.directory ? open_journal() : std::make_unique<MemoryJournal>(store_.pool)),
      committer_(store_, applier_, *journal_),
      compactor_(store_, applier_, *journal_),
      scrubber_(store_, *journal_) {
  if (options.replica) {
    entry_applier_.emplace(ReplicaParts{store_, replica_state_, applier_, *journal_, compactor_},
                           proposer_.emplace(store_));
  } else {
    queue_.emplace([this](std::span<Request> requests) { committer_.commit(requests); },
                   [this] { return store_.expiry.wall_time(); });
  }
  // Whoever watched an earlier run must not take this one for it.
  if (!store_.directory) applier_.forget_history(options.environment->wall_time());
  store_.expiry.on_catch_up([this] { log_the_time(); });
  sweeper_.emplace(store_, writes());
}

void Engine::log_the_time() {
  if (LockSet::is_any_adopted() || !writes().may_wait_here()) return;
  const Result<Revision> logged = writes().run(tick(), {});
  if (!logged) unwrap(presume_time(logged.error()));
}

// A database that is merely busy may be about to renew the key that a reader would find gone.
Result<> Engine::presume_time(const Error& failure) {
  if (Backlog::is_refusal(failure)) return std::unexpected(failure);
  store_.expiry.presume_time();
  return {};
}

std::unique_ptr<Journal> Engine::open_journal() {
  const bool follows_a_log = !store_.replica_state.empty();
  if (follows_a_log) replica_state_.decode(std::exchange(store_.replica_state, {}));
  if (follows_a_log && !store_.options.replica) {
    fail(ErrorCode::kFailedPrecondition,
         "{} is one replica of a group, and cannot be opened alone (restore a backup instead)",
         store_.directory->path().string());
  }
  Recovered recovered =
      recover(store_, applier_, follows_a_log ? UnfinishedLoads::kKeep : UnfinishedLoads::kAbandon);
  recovery_warnings_ = recovered.warnings;
  return std::make_unique<DiskJournal>(store_, applier_, recovered, [this] {
    return store_.encode_catalogue(replica_state_.encode());
  });
}

CheckReport Engine::check(std::optional<std::string_view> name, const std::stop_token& stop) {
  CheckReport report = database::check(*applier_.freeze(), name, stop);
  if (!name) check_files(store_, *journal_, stop, report);
  report.warnings = recovery_warnings_;
  return report;
}

StorageStats Engine::stats() {
  const storage::BufferPool::Usage usage = store_.pool.usage();
  StorageStats stats{.cache_capacity_bytes = usage.capacity_bytes,
                     .cache_used_bytes = usage.used_bytes,
                     .open_snapshots = usage.snapshots,
                     .snapshot_bytes = usage.version_bytes,
                     .queued_writes = writes().size()};
  journal_->describe(stats);
  scrubber_.describe(stats);
  sweeper_->describe(stats);
  store_.history.describe(stats);
  stats.revision = store_.catalogue.revision();
  stats.damaged_pages = store_.pool.damaged_pages();
  for (const IndexPointer& index : store_.catalogue.all()) {
    if (index->published().has_losses()) ++stats.quarantined_indexes;
  }
  return stats;
}

void Engine::close() {
  std::call_once(closed_, [this] {
    scrubber_.close();
    sweeper_->close();
    writes().close();
    closing_result_ = capture([this] { journal_->close(); });
  });
  unwrap(closing_result_);
}

}  // namespace keyleaf::database
