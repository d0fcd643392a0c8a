#include "database/journal/checkpointer.h"

#include <algorithm>

namespace keyleaf::database {
namespace {

// Free blocks among the pages are left alone up to the greater of these bounds.
constexpr std::size_t kScatteredBlocks = 256;
constexpr std::size_t kPagesPerScatteredBlock = 32;

}  // namespace

Checkpointer::Checkpointer(Store& store, JournalLog& log, DiskBudget& budget,
                           std::function<std::string()> encode_catalogue)
    : store_(store),
      file_(*store.page_file),
      log_(log),
      budget_(budget),
      encode_catalogue_(std::move(encode_catalogue)),
      last_checkpoint_(store.options.environment->now()) {}

bool Checkpointer::has_changes() const {
  return log_.log.size() > 0 || unlogged_changes_ > 0 || store_.manifest->is_stale() ||
         store_.pool.has_changed_since_checkpoint();
}

void Checkpointer::checkpoint(FreedSpace freed) {
  store_.health.require_not_failed();
  if (has_changes()) take();
  if (freed != FreedSpace::kKeep) return_freed_space(freed);
}

// A hole for each lone block would be slow to make, and would splinter the file. Filling them with
// the pages from the end leaves one long run instead.
void Checkpointer::return_freed_space(FreedSpace freed) {
  if (std::exchange(has_freed_space_, false)) {
    file_.discard_free_blocks(storage::Holes::kLongRuns);
    const auto [claimed, idle] = file_.blocks().usage();
    if (freed == FreedSpace::kReturnAll &&
        idle > std::max(kScatteredBlocks, claimed / kPagesPerScatteredBlock)) {
      move_pages_to_the_front();
      has_freed_space_ = false;
      file_.discard_free_blocks(storage::Holes::kLongRuns);
    }
  }
  budget_.release_surplus();
}

// A page that moves into a hole takes new space, and has both blocks until the end.
void Checkpointer::move_pages_to_the_front() {
  const storage::Reserve& reserve = store_.directory->reserve();
  const std::uint64_t untouched = std::max<std::uint64_t>(reserve.size(), 1);
  take(storage::Evacuation{static_cast<Block>(file_.blocks().usage().claimed), [&] {
                             return reserve.size() >= untouched ||
                                    budget_.secure(Effect::kRebuilds);
                           }});
}

// The first checkpoint frees the blocks of pages that are gone, and the second moves the pages at
// the end of the file into them. Manifests take some of those blocks, so the last few pages may
// land even further out. The third brings them back, into the room that the second has made.
void Checkpointer::shrink() {
  take();
  for (int pass = 0; pass < 2; ++pass) move_pages_to_the_front();
  has_shrunk_ = true;
  file_.trim();
  return_freed_space(FreedSpace::kReturnRuns);
}

bool Checkpointer::could_shrink_by(std::uint64_t bytes) const {
  return !has_shrunk_ && !file_.makes_holes() &&
         file_.size() >= file_.blocks().usage().claimed * file_.page_bytes() + bytes;
}

void Checkpointer::take(const std::optional<storage::Evacuation>& evacuation) {
  Cut taken = cut();
  const storage::ManifestRoot manifest = write_pages(taken, evacuation);

  // After a failure here, either checkpoint may be the one that recovery finds, and pages that
  // were evicted earlier may never have reached the disk.
  if (const auto published = capture([&] { file_.publish(taken.lsn, manifest); }); !published) {
    store_.health.fail(published.error());
    store_.health.require_not_failed();
  }
  store_.manifest->commit();

  unlogged_changes_ -= taken.unlogged_changes;
  ++checkpoints_;
  has_freed_space_ = true;
  has_shrunk_ = false;
  last_checkpoint_ = store_.options.environment->now();

  // A segment that stays behind is ignored, and removed by the next checkpoint.
  if (const auto removed = capture([&] { log_.log.remove_through(taken.lsn, taken.log_bytes); });
      !removed) {
    store_.health.tell(Severity::kWarning, removed.error().message);
  }
  const std::scoped_lock group_lock(log_.group_mutex);
  log_.shrank.notify_all();
}

Checkpointer::Cut Checkpointer::cut() {
  const std::scoped_lock lock(log_.group_mutex);
  store_.health.require_not_failed();
  log_.watched([this] { log_.log.start_segment(); });
  return Cut{log_.log.end().last, log_.log.size(), unlogged_changes_, encode_catalogue_(),
             store_.pool.snapshot_for_checkpoint(*store_.manifest)};
}

storage::ManifestRoot Checkpointer::write_pages(
    Cut& cut, const std::optional<storage::Evacuation>& evacuation) {
  const auto pages = std::move(cut.pages);
  storage::Manifest& manifest = *store_.manifest;
  storage::ManifestRoot root;
  try {
    log_.watched([&] {
      store_.pool.write_checkpoint(*pages, manifest, evacuation);
      root = manifest.finish(cut.catalogue);
    });
  } catch (const Fault&) {
    manifest.abandon();
    throw;
  }
  return root;
}

void Checkpointer::describe(StorageStats& stats) const {
  stats.checkpoints = checkpoints_;
  stats.checkpoint_age = store_.options.environment->now() - last_checkpoint_.load();
}

}  // namespace keyleaf::database
