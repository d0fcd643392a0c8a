// The pool's part of a checkpoint: getting every page of a snapshot onto the disk.
#include "storage/buffer_pool.h"

#include <algorithm>
#include <thread>

#include "storage/checksum.h"
#include "storage/manifest.h"

namespace keyleaf::storage {

// A few consecutive pages. Dirty ones are copied out, so the writer never waits for their I/O.
class BufferPool::CheckpointChunk {
 public:
  static constexpr std::uint32_t kPages = 32;

  CheckpointChunk(BufferPool& pool, Epoch snapshot, std::optional<Block> evacuate)
      : pool_(pool), file_(*pool.file_), snapshot_(snapshot), evacuate_(evacuate) {}

  void collect(PageId first, PageId end) {
    pages_.clear();
    dirty_.clear();
    copies_.clear();
    Lock lock(pool_.mutex_);
    for (PageId id = first; id < end; id = successor(id)) {
      const auto [holder, owner] = pool_.resolve_settled(lock, id, snapshot_);
      if (holder == PageId::kNone) continue;
      Location location = pool_.table_[holder].location;
      location.owner = owner;
      const Block old = location.block;
      if (old == Block::kNone) {
        copies_.append(pool_.peek(holder), file_.page_bytes());
      } else if (!evacuate_ || old < *evacuate_ || !copy_from_disk(lock, id, location)) {
        file_.blocks().add_claim(old, Claim::kNextCheckpoint);
        pages_.push_back({id, location, old});
        continue;
      }
      location.block = file_.blocks().allocate(Claim::kNextCheckpoint);
      dirty_.push_back(pages_.size());
      pages_.push_back({id, location, old});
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
  }

  // Gives the pages their new blocks, which makes them clean, and stops keeping versions of them.
  void finish(PageId end) {
    Lock lock(pool_.mutex_);
    for (const std::size_t position : dirty_) {
      const auto& [id, written, old] = pages_[position];
      const PageId holder = pool_.resolve_settled(lock, id, snapshot_).holder;
      Location& location = pool_.table_[holder].location;
      if (location.block != old) continue;  // Evicted meanwhile.
      pool_.drop_block(holder);
      file_.blocks().add_claim(written.block, Claim::kPage);
      location.block = written.block;
      location.checksum = written.checksum;
    }
    pool_.require_live(snapshot_).floor = end;
  }

  void list_in(ManifestWriter& manifest) const {
    for (const Listed& page : pages_) manifest.add(page.id, page.location);
  }

 private:
  struct Listed {
    PageId id;
    Location location;
    Block old;  // Where it was before, if anywhere.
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
  std::optional<Block> evacuate_;
  std::vector<Listed> pages_;
  std::vector<std::size_t> dirty_;  // Positions in pages_, one for each copy.
  std::string copies_;
};

void BufferPool::write_checkpoint(const PageSnapshot& snapshot, ManifestWriter& manifest,
                                  std::optional<Block> evacuate) {
  CheckpointChunk chunk(*this, snapshot.epoch(), evacuate);
  const std::uint32_t pages = number(table_.end());
  for (std::uint32_t first = 0; first < pages; first += CheckpointChunk::kPages) {
    const PageId end{std::min(first + CheckpointChunk::kPages, pages)};
    chunk.collect(PageId{first}, end);
    chunk.write();
    chunk.finish(end);
    chunk.list_in(manifest);
    std::this_thread::yield();  // A request may be waiting for this processor.
  }
}

}  // namespace keyleaf::storage
