#include "database/journal/disk_journal.h"

#include "storage/manifest.h"

namespace keyleaf::database {
namespace {

constexpr std::chrono::milliseconds kMaintenancePeriod{250};
// Writers wait once the log is this many times the size that starts a checkpoint.
constexpr std::uint64_t kLogOverrun = 4;
// Free blocks among the pages are left alone up to the greater of these bounds.
constexpr std::size_t kScatteredBlocks = 256;
constexpr std::size_t kPagesPerScatteredBlock = 32;

}  // namespace

DiskJournal::DiskJournal(Parts parts, storage::LogFiles files, const storage::LogContents& replayed)
    : parts_(std::move(parts)), log_(std::move(files), replayed) {
  // So that the same records are not replayed again. If the disk is full, reads can be served.
  if (!capture([this] { checkpoint(FreedSpace::kReturnRuns); })) parts_.health.require_not_failed();

  Environment& environment = *parts_.options.environment;
  maintainer_ = environment.every(kMaintenancePeriod,
                                  [this] { std::ignore = capture([this] { maintain(); }); });
  if (parts_.options.sync == SyncMode::kInterval) {
    syncer_ = environment.every(parts_.options.sync_interval, [this] {
      std::ignore = capture([this] { watched([this] { log_.sync(); }); });
    });
  }
}

void DiskJournal::watched(const std::function<void()>& step) {
  const Result<> result = capture(step);
  if (result) return;
  if (const auto failure = log_.failure()) {
    parts_.health.fail(*failure);
  } else {
    parts_.health.suspend(result.error());
  }
  unwrap(parts_.health.status());
  unwrap(result);
}

std::unique_lock<std::mutex> DiskJournal::begin_group() {
  std::unique_lock lock(group_mutex_);
  const std::uint64_t threshold = parts_.options.checkpoint_log_bytes;
  while (log_.size() / kLogOverrun >= threshold && parts_.health.status()) {
    log_shrank_.wait_for(lock, kMaintenancePeriod);
  }
  return lock;
}

void DiskJournal::stage(const Command& command) {
  log_.stage([&](Encoder& out) { encode(out, command); });
}

void DiskJournal::commit() {
  if (!log_.has_staged()) return;
  watched([this] {
    log_.flush();
    if (parts_.options.sync == SyncMode::kAlways) log_.sync();
  });
  if (log_.size() >= parts_.options.checkpoint_log_bytes) maintainer_->run_soon();
}

void DiskJournal::retract(Mark mark) {
  watched([&] { log_.retract({log_.end().segment, mark.offset, mark.last}); });
}

void DiskJournal::checkpoint(FreedSpace freed) {
  const std::scoped_lock lock(checkpoint_mutex_);
  parts_.health.require_not_failed();
  if (has_changes()) take_checkpoint();
  if (freed != FreedSpace::kKeep) return_freed_space(freed);
}

// A hole for each lone block would be slow to make, and would splinter the file. Filling them with
// the pages from the end leaves one long run instead.
void DiskJournal::return_freed_space(FreedSpace freed) {
  parts_.health.require_not_failed();
  if (!std::exchange(has_freed_space_, false)) return;
  storage::PageFile& file = parts_.page_file;
  const std::size_t scattered = file.discard_free_blocks();
  const std::size_t tolerated = std::max(
      kScatteredBlocks, file.blocks().count(storage::Claim::kPage) / kPagesPerScatteredBlock);
  if (freed != FreedSpace::kReturnAll || scattered <= tolerated) return;
  move_pages_to_the_front();
  has_freed_space_ = false;
  file.discard_free_blocks();
}

void DiskJournal::move_pages_to_the_front() {
  take_checkpoint(static_cast<Block>(parts_.page_file.blocks().count(storage::Claim::kPage)));
}

// The first checkpoint frees the blocks of pages that are gone, and the second moves the pages at
// the end of the file into them. Manifests take some of those blocks, so the last few pages may
// land even further out. The third brings them back, into the room that the second has made.
void DiskJournal::shrink() {
  const std::scoped_lock lock(checkpoint_mutex_);
  take_checkpoint();
  for (int pass = 0; pass < 2; ++pass) move_pages_to_the_front();
  parts_.page_file.trim();
}

void DiskJournal::take_checkpoint(std::optional<Block> evacuate) {
  Cut taken = cut();
  const Block manifest = write_pages(taken, evacuate);

  // After a failure here, either checkpoint may be the one that recovery finds, and pages that
  // were evicted earlier may never have reached the disk.
  if (const auto published = capture([&] { parts_.page_file.publish(taken.lsn, manifest); });
      !published) {
    parts_.health.fail(published.error());
    parts_.health.require_not_failed();
  }

  unlogged_changes_ -= taken.unlogged_changes;
  ++checkpoints_;
  has_freed_space_ = true;
  last_checkpoint_ = now();

  // A segment that stays behind is ignored, and removed by the next checkpoint.
  if (const auto removed = capture([&] { log_.remove_through(taken.lsn, taken.log_bytes); });
      !removed) {
    parts_.health.tell(Severity::kWarning, removed.error().message);
  }
  const std::scoped_lock group_lock(group_mutex_);
  log_shrank_.notify_all();
}

DiskJournal::Cut DiskJournal::cut() {
  const std::scoped_lock lock(group_mutex_);
  parts_.health.require_not_failed();
  watched([this] { log_.start_segment(); });
  return Cut{log_.end().last, log_.size(), unlogged_changes_, parts_.encode_catalogue(),
             parts_.pool.snapshot_for_checkpoint()};
}

Block DiskJournal::write_pages(Cut& cut, std::optional<Block> evacuate) {
  const auto pages = std::move(cut.pages);
  Block first = Block::kNone;
  try {
    watched([&] {
      storage::ManifestWriter manifest(parts_.page_file, cut.catalogue);
      parts_.pool.write_checkpoint(*pages, manifest, evacuate);
      first = manifest.finish();
    });
  } catch (const Fault&) {
    parts_.page_file.blocks().abandon_checkpoint();
    throw;
  }
  return first;
}

void DiskJournal::maintain() {
  if (parts_.health.is_suspended()) return try_to_resume();
  const bool changed = has_changes();
  // Under heavy writing, the next checkpoint will soon want the blocks that this one frees.
  const bool heavy = log_.size() >= parts_.options.checkpoint_log_bytes;
  if (!heavy && changed && now() - caught_up_ < parts_.options.checkpoint_interval) return;
  caught_up_ = now();
  if (changed) return checkpoint(heavy ? FreedSpace::kKeep : FreedSpace::kReturnAll);
  const std::scoped_lock lock(checkpoint_mutex_);
  return_freed_space(FreedSpace::kReturnAll);
}

// The checkpoint comes first because it may make room itself, by letting go of the log.
void DiskJournal::try_to_resume() {
  checkpoint(FreedSpace::kReturnRuns);
  const std::scoped_lock lock(group_mutex_);
  watched([this] { log_.probe(); });
  parts_.health.recover();
  parts_.pool.resume_writes();
}

void DiskJournal::describe(StorageStats& stats) const {
  stats.log_bytes = log_.size();
  stats.disk_bytes =
      capture([this] { return parts_.page_file.size(); }).value_or(0) + stats.log_bytes;
  stats.log_syncs = log_.syncs();
  stats.log_sync_time = log_.sync_time();
  stats.checkpoints = checkpoints_;
  stats.checkpoint_age = now() - last_checkpoint_.load();
}

void DiskJournal::close() {
  syncer_.reset();
  maintainer_.reset();
  checkpoint(FreedSpace::kReturnRuns);
  parts_.page_file.trim();
}

}  // namespace keyleaf::database
