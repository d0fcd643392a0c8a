// The pool's part of a checkpoint: getting the pages that have changed onto the disk.
#include "keyleaf/limits.h"
#include "storage/pool/buffer_pool.h"

#include <algorithm>
#include <thread>

#include "storage/checksum.h"

namespace keyleaf::storage {

// A few consecutive pages. Dirty ones are copied out, so the writer never waits for their I/O.
class BufferPool::CheckpointChunk {
 public:
  static constexpr std::uint32_t kPages = 32;

  CheckpointChunk(BufferPool& pool, Epoch snapshot, CheckpointClaims& claims)
      : pool_(pool), file_(*pool.file_), snapshot_(snapshot), claims_(claims) {}

  void collect(PageId first, PageId end, std::optional<Block> evacuate) {
    pages_.clear();
    dirty_.clear();
    copies_.clear();
    Lock lock(pool_.mutex_);
    for (PageId id = first; id < end; id = successor(id)) {
      const auto [holder, owner] = pool_.resolve_settled(lock, id, snapshot_);
      if (holder == PageId::kNone) {
        pages_.push_back({id});
        continue;
      }
      Location location = pool_.table_[holder].location;
      location.owner = owner;
      const Block old = location.block;
      if (old == Block::kNone) {
        copies_.append(pool_.peek(holder), file_.page_bytes());
      } else if (!evacuate || old < *evacuate || !copy_from_disk(lock, id, location)) {
        claims_.keep(old);
        pages_.push_back({id, location});
        continue;
      }
      location.block = claims_.allocate();
      dirty_.push_back(pages_.size());
      pages_.push_back({id, location});
    }
  }

  // One write for each run of consecutive blocks.
  void write() {
    std::size_t run = 0;
    for (std::size_t copy = 0; copy < dirty_.size(); ++copy) {
      location_of(copy).checksum = checksum(copies(copy, 1));
      const bool run_goes_on = copy + 1 < dirty_.size() &&
                               location_of(copy + 1).block == successor(location_of(copy).block);
      if (run_goes_on) continue;
      file_.write(location_of(run).block, copies(run, copy + 1 - run));
      run = copy + 1;
    }
    unsent_bytes_ += copies(0, dirty_.size()).size();
    if (unsent_bytes_ < kWritebackBytes) return;
    file_.start_writeback();
    unsent_bytes_ = 0;
  }

  // Gives the pages their new blocks, which makes them clean, and stops keeping versions of them.
  void finish(PageId end) {
    Lock lock(pool_.mutex_);
    for (const std::size_t position : dirty_) {
      const auto& [id, written] = pages_[position];
      const PageId holder = pool_.resolve_settled(lock, id, snapshot_).holder;
      pool_.drop_block(holder);  // It may have been evicted meanwhile.
      file_.blocks().add_claim(written.block, Claim::kPage);
      pool_.table_.set_block(holder, written.block, written.checksum);
    }
    pool_.require_live(snapshot_).floor = end;
  }

  void list_in(std::vector<Location>& group) const {
    for (const Listed& page : pages_) group.push_back(page.location);
  }

 private:
  // Left to the checkpoint's sync, all of it would be in the way of the log's at once.
  static constexpr std::size_t kWritebackBytes = limits::kMiB;

  struct Listed {
    PageId id;
    Location location;
  };

  // The block stays put meanwhile: a change would hand it to the checkpoint's version. A page that
  // cannot be read is left where it is, for a check to find.
  bool copy_from_disk(Lock& lock, PageId id, const Location& location) {
    const std::size_t start = copies_.size();
    copies_.resize(start + file_.page_bytes());
    lock.unlock();
    const Result<> read =
        capture([&] { file_.read_page(id, location, std::span(copies_).subspan(start)); });
    lock.lock();
    if (!read) copies_.resize(start);
    return read.has_value();
  }

  Location& location_of(std::size_t copy) { return pages_[dirty_[copy]].location; }

  std::string_view copies(std::size_t first, std::size_t count) const {
    return std::string_view(copies_).substr(first * file_.page_bytes(), count * file_.page_bytes());
  }

  BufferPool& pool_;
  PageFile& file_;
  Epoch snapshot_;
  CheckpointClaims& claims_;
  std::vector<Listed> pages_;
  std::vector<std::size_t> dirty_;  // Positions in pages_, one for each copy.
  std::string copies_;
  std::size_t unsent_bytes_ = 0;
};

bool BufferPool::has_changed_since_checkpoint() const {
  const Lock lock(mutex_);
  return !changed_groups_.empty();
}

std::unique_ptr<PageSnapshot> BufferPool::snapshot_for_checkpoint(Manifest& manifest) {
  Lock lock(mutex_);
  const std::set<PageGroup> changed = std::exchange(changed_groups_, {});
  lock.unlock();
  for (const PageGroup group : changed) manifest.mark_stale(group);
  return open({.is_checkpoint = true});
}

// A page that has changed since the snapshot has no block, or will leave it soon.
void BufferPool::mark_stale_from(Block block, Manifest& manifest) const {
  manifest.mark_stale_from(block);
  for (PageId id{}; id < table_.end(); id = successor(id)) {
    const Lock lock(mutex_);
    if (table_[id].location.block >= block) manifest.mark_stale(group_of(id));
  }
}

void BufferPool::write_checkpoint(const PageSnapshot& snapshot, Manifest& manifest,
                                  const std::optional<Evacuation>& evacuation) {
  if (evacuation) mark_stale_from(evacuation->from, manifest);
  CheckpointChunk chunk(*this, snapshot.epoch(), manifest.claims());
  const std::size_t group_pages = pages_in_a_group(page_bytes());
  std::vector<Location> locations;
  for (const PageGroup group : manifest.stale_groups()) {
    for (locations.clear(); locations.size() < group_pages;) {
      const auto first = static_cast<PageId>(number(group) * group_pages + locations.size());
      const PageId end{number(first) + CheckpointChunk::kPages};
      const bool evacuates = evacuation && evacuation->is_affordable();
      chunk.collect(first, end, evacuates ? std::optional(evacuation->from) : std::nullopt);
      chunk.write();
      chunk.finish(end);
      chunk.list_in(locations);
      std::this_thread::yield();  // A request may be waiting for this processor.
    }
    manifest.set(group, locations);
  }
}

}  // namespace keyleaf::storage
