#include "database/journal/disk_journal.h"

#include <algorithm>

#include "database/apply/command_codec.h"

namespace keyleaf::database {
namespace {

constexpr std::chrono::milliseconds kMaintenancePeriod{250};
// Writers wait once the log is this many times the size that starts a checkpoint.
constexpr std::uint64_t kLogOverrun = 4;

}  // namespace

DiskJournal::DiskJournal(Store& store, Applier& applier, const Recovered& recovered,
                         std::function<std::string()> encode_catalogue)
    : store_(store),
      applier_(applier),
      shared_(store, recovered.log),
      budget_(store),
      checkpointer_(store, shared_, budget_, std::move(encode_catalogue)),
      parity_(store.log_files()) {
  if (recovered.log.has_damaged_header || recovered.has_unlogged_changes) note_unlogged_change();
  // So that the same records are not replayed again. If the disk is full, reads can be served.
  std::ignore = capture([this] { checkpoint(FreedSpace::kReturnRuns); });
  if (!store.health.status() || !budget_.secure_ample()) {
    std::ignore = capture([this] { make_room(); });
  }
  store.health.require_not_failed();

  // Each has told Health of whatever makes it fail.
  const auto every = [&](std::chrono::milliseconds period, std::function<void()> task) {
    return store.options.environment->every(
        period, [task = std::move(task)] { std::ignore = capture(task); });
  };
  maintainer_ = every(kMaintenancePeriod, [this] { maintain(); });
  watcher_ = every(kMaintenancePeriod, [this] { watch_files(); });
  if (store.options.sync == SyncMode::kInterval) {
    syncer_ =
        every(store.options.sync_interval, [this] { shared_.watched([this] { log_.sync(); }); });
  }
}

std::unique_lock<std::mutex> DiskJournal::begin_group() {
  std::unique_lock lock(shared_.group_mutex);
  const std::uint64_t threshold = store_.options.checkpoint_log_bytes;
  while (log_.size() / kLogOverrun >= threshold && store_.health.status()) {
    shared_.shrank.wait_for(lock, kMaintenancePeriod);
  }
  return lock;
}

void DiskJournal::require_health(Effect effect) const {
  unwrap(effect == Effect::kGrows ? store_.health.status() : store_.health.status_for_removal());
}

void DiskJournal::require_reserve(Effect effect, std::uint64_t bytes) {
  const Result<> secured = budget_.secure(effect, bytes);
  if (secured) return;
  fail(secured.error().code, "the disk has no room for this: {} ({})", secured.error().message,
       effect == Effect::kShrinks ? "delete less at a time, or drop an index"
                                  : "drop an index, delete records or add room");
}

void DiskJournal::require_room(const Footprint& footprint) {
  require_health(footprint.effect);
  if (footprint.effect == Effect::kFrees) return;
  // What is logged is at most a batch. The pages are counted as they become dirty.
  require_reserve(footprint.effect,
                  log_.staged_bytes() + std::min(footprint.bytes, limits::kMaxBatchBytes));
}

Safeguards DiskJournal::safeguards(const Footprint& footprint) {
  const Effect effect = footprint.effect;
  require_health(effect);
  const bool is_covered =
      footprint.dirtied_bytes && budget_.secure(effect, *footprint.dirtied_bytes);
  return {is_covered ? Undo::kIfUncached : Undo::kAlways,
          [this, effect] { require_reserve(effect, 0); }};
}

void DiskJournal::watch_room() {
  store_.directory->reserve().refresh();
  const Result<> secured = budget_.secure(Effect::kGrows);
  if (secured) return;
  store_.health.note_shortage(secured.error());
  maintainer_->run_soon();
}

void DiskJournal::release_free_blocks() {
  store_.page_file->discard_free_blocks(storage::Holes::kAll);
  store_.page_file->trim();
}

// From the cheapest way to the dearest. The last is for file systems that cannot make holes.
Result<> DiskJournal::refill_reserve() {
  if (budget_.secure_ample()) return {};
  release_free_blocks();
  if (!budget_.secure_ample() && checkpointer_.could_shrink_by(budget_.spare_bytes())) {
    checkpointer_.shrink();
  }
  return budget_.secure_ample();
}

// A checkpoint lacks room only if the reserve is gone. Then the history's pages must not be what
// keeps it from freeing the log.
void DiskJournal::checkpoint_or_give_up_history() {
  const auto take = [this] {
    if (store_.health.is_suspended()) release_free_blocks();
    checkpointer_.checkpoint(FreedSpace::kReturnRuns);
  };
  const Result<> taken = capture(take);
  if (taken || taken.error().code != ErrorCode::kResourceExhausted || store_.history.pages() == 0) {
    return unwrap(taken);
  }
  {
    const std::scoped_lock group_lock(shared_.group_mutex);
    applier_.discard_history();
  }
  store_.health.tell(Severity::kWarning,
                     "gave up the history for watches, to make room on the disk");
  take();
}

void DiskJournal::make_room() {
  const std::scoped_lock lock(checkpoint_mutex_);
  Health& health = store_.health;
  health.require_not_failed();
  checkpoint_or_give_up_history();
  if (const Result<> refilled = refill_reserve()) {
    health.end_shortage();
  } else if (refilled.error().code == ErrorCode::kResourceExhausted) {
    health.note_shortage(refilled.error());
  } else {
    return health.suspend(refilled.error());
  }
  if (!health.is_suspended()) return;
  const std::scoped_lock group_lock(shared_.group_mutex);
  shared_.watched([this] { log_.probe(budget_.spare_bytes()); });
  health.resume();
  store_.pool.resume_writes();
}

void DiskJournal::stage(const Stamp& stamp, const Command& command) {
  log_.stage([&](Encoder& out) {
    encode(out, stamp);
    encode(out, command);
  });
}

void DiskJournal::commit() {
  if (log_.staged_bytes() == 0) return;
  shared_.watched([this] {
    log_.flush();
    if (store_.options.sync == SyncMode::kAlways) log_.sync();
  });
  if (log_.size() >= store_.options.checkpoint_log_bytes) maintainer_->run_soon();
}

void DiskJournal::retract(Mark mark) {
  shared_.watched([&] { log_.retract({log_.end().segment, mark.offset, mark.last}); });
}

void DiskJournal::checkpoint(FreedSpace freed) {
  const std::scoped_lock lock(checkpoint_mutex_);
  checkpointer_.checkpoint(freed);
}

void DiskJournal::shrink() {
  const std::scoped_lock lock(checkpoint_mutex_);
  checkpointer_.shrink();
}

void DiskJournal::maintain() {
  store_.directory->reserve().reopen();
  if (!store_.health.status() || !budget_.secure(Effect::kGrows)) return make_room();
  const std::scoped_lock lock(checkpoint_mutex_);
  // Under heavy writing, the next checkpoint will soon want the blocks that this one frees.
  const bool heavy = log_.size() >= store_.options.checkpoint_log_bytes;
  if (!heavy && now() - caught_up_ < store_.options.checkpoint_interval) {
    if (checkpointer_.has_changes()) return;
    caught_up_ = now();
    return checkpointer_.return_freed_space(FreedSpace::kReturnAll);
  }
  caught_up_ = now();
  checkpointer_.checkpoint(heavy ? FreedSpace::kKeep : FreedSpace::kReturnAll);
}

// The system lets a process go on using a file that has been deleted, until it ends.
void DiskJournal::watch_files() {
  if (!store_.page_file->is_in_place()) {
    return store_.health.give_up(fmt::format(
        "writes are refused: {} has been deleted or replaced (take a backup now, before a restart "
        "loses the data, and restore it)",
        store_.page_file->path().string()));
  }
  std::unique_lock lock(shared_.group_mutex);
  store_.health.require_not_failed();
  const storage::LogEnd end = log_.end();
  const bool is_log_lost = log_.needs_new_segment();
  lock.unlock();

  if (is_log_lost) {
    note_unlogged_change();
    checkpoint(FreedSpace::kKeep);
    return store_.health.tell(Severity::kWarning,
                              fmt::format("{} was deleted or damaged; a checkpoint has replaced it",
                                          store_.log_files().path(end.segment).string()));
  }
  // Unless every write is synced, the log's end may never be durable at the moment of looking.
  const Lsn durable = log_.durable();
  if (end.last <= durable) return parity_.cover(awaiting_parity_ = end);
  if (awaiting_parity_.last <= durable) parity_.cover(std::exchange(awaiting_parity_, end));
}

void DiskJournal::describe(StorageStats& stats) const {
  const storage::DataDirectory& directory = *store_.directory;
  stats.log_bytes = log_.size();
  stats.disk_bytes =
      capture([this] { return store_.page_file->size(); }).value_or(0) + stats.log_bytes;
  stats.log_syncs = log_.syncs();
  stats.log_sync_time = log_.sync_time();
  checkpointer_.describe(stats);

  const DiskSpace disk = directory.file_system().space(directory.path()).value_or(DiskSpace{});
  stats.disk_capacity_bytes = disk.capacity_bytes;
  stats.disk_available_bytes = disk.available_bytes;
  stats.reserve_bytes = directory.reserve().size();
  const Result<> status = store_.health.status();
  stats.disk_full = !status && status.error().code == ErrorCode::kResourceExhausted;
}

void DiskJournal::close() {
  syncer_.reset();
  watcher_.reset();
  maintainer_.reset();
  if (store_.history.is_unsynced()) {
    store_.history.set_unsynced(false);
    note_unlogged_change();
  }
  checkpoint(FreedSpace::kReturnRuns);
  store_.page_file->trim();
}

}  // namespace keyleaf::database
