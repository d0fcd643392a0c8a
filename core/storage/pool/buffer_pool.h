// The cache of pages, and their versions. Indexes use it through PageAccess.
//
// 1. A pinned frame is not evicted.
// 2. There is one writer at a time, and nobody else reads the present of an index that it writes.
// 3. A frame that a snapshot can see never changes. The writer leaves that frame to the snapshot,
//    as a version, and goes on in a copy. So snapshot readers need no latch.
// 4. A changed page gives up its block, and is later written to a free one.
// 5. The mutex is never held across I/O, and a cache hit in the present does not take it.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "keyleaf/error.h"
#include "storage/ids.h"
#include "storage/pages/manifest.h"
#include "storage/pages/page_file.h"
#include "storage/pool/frames.h"
#include "storage/pool/page_table.h"
#include "storage/pool/pins.h"
#include "storage/pool/versions.h"

namespace keyleaf::storage {

class BufferPool;

// Keeps the pages of one moment readable while it lives.
class PageSnapshot {
 public:
  PageSnapshot(BufferPool& pool, Epoch epoch) : pool_(pool), epoch_(epoch) {}
  PageSnapshot(const PageSnapshot&) = delete;
  PageSnapshot& operator=(const PageSnapshot&) = delete;
  ~PageSnapshot();

  Epoch epoch() const { return epoch_; }

 private:
  BufferPool& pool_;
  Epoch epoch_;
};

// While it lives, the writer's changes can be taken back. Unless they are kept, they are.
// The writer must begin each PageAccess after it, and end it before it.
class UndoScope {
 public:
  // `before_change` runs before a page becomes dirty, and may fail.
  UndoScope(BufferPool& pool, std::function<void()> before_change);
  UndoScope(const UndoScope&) = delete;
  UndoScope& operator=(const UndoScope&) = delete;
  ~UndoScope();

  void keep();

 private:
  BufferPool& pool_;
  bool kept_ = false;
};

// Has a checkpoint move the pages at or past a block, so that the file can be cut there.
struct Evacuation {
  Block from;
  std::function<bool()> is_affordable;  // Asked every few pages.
};

enum class Fetch : std::uint8_t {
  kNormal,
  kScan,        // The page is unlikely to be wanted again.
  kCachedOnly,  // Throws NotCached rather than wait for the disk.
};

struct NotCached : std::exception {};

class BufferPool {
 public:
  struct Settings {
    std::size_t page_bytes;
    std::size_t cache_bytes;
    std::uint64_t version_bytes;
    // Vets each page read from disk, so that the indexes can trust its offsets.
    bool (*is_well_formed)(std::span<const char> page);
    // Hears, under the pool's mutex, that a page could not be written out.
    std::function<void(const Error&)> on_write_error;
    // Hears that the disk cannot be read, and once of each damaged page.
    std::function<void(const Error&)> on_read_error = [](const Error& /*cause*/) {};
  };

  struct Usage {
    std::size_t capacity_bytes;
    std::size_t used_bytes;
    std::size_t snapshots;
    std::size_t version_bytes;
  };

  struct Fetched {
    char* data;
    bool from_disk;
  };

  // Without a file, pages are never evicted.
  BufferPool(Settings settings, PageFile* file);

  std::size_t page_bytes() const { return settings_.page_bytes; }
  Usage usage() const;
  // Whether no fetch would have to read the disk.
  bool holds_every_page() const;
  bool holds_every_page_of(OwnerId owner) const;
  // Those that the next checkpoint must find room for, and the id past all pages. Neither waits.
  std::size_t dirty_pages() const { return table_.dirty(); }
  PageId end() const { return table_.end(); }
  std::vector<PageId> pages_of(OwnerId owner) const;
  // Enters a page of the last checkpoint, before any other use.
  void restore(PageId id, const Location& location);

  // Reading the present. pin_cached() returns null if the page is not at hand.
  char* pin_cached(PageId id, Pin& pin, Fetch how) const {
    const Frame frame = frame_of(id);
    if (frame == Frame::kNone) return nullptr;
    char* const data = frames_.data(frame);
    // The evictor clears the residence and then reads the pins, so one of us sees the other.
    pin.store(data);
    Residence& residence = table_.residence(id);
    if (residence.frame() != frame) return nullptr;
    if (how != Fetch::kScan) residence.mark_used();
    return data;
  }
  // Where the page was a moment ago, or null. Good only for prefetching.
  const char* peek(PageId id) const {
    const Frame frame = frame_of(id);
    return frame == Frame::kNone ? nullptr : frames_.data(frame);
  }
  // Reading the present or a snapshot.
  Fetched pin(PageId id, std::optional<Epoch> snapshot, Pin& pin, Fetch how);

  // Writing. `now` is the epoch() that the writer saw when it began.
  Epoch epoch() const { return epoch_.load(); }
  // Whether a pinned page may be changed as it is.
  bool is_writable(PageId id, Epoch now) const {
    return table_[id].changed == now && table_[id].location.block == Block::kNone;
  }
  // Returns the pinned page's bytes, which may have moved.
  char* make_writable(PageId id, Epoch now, Pin& pin);
  // A pinned page of zeros.
  std::pair<PageId, char*> allocate(OwnerId owner, Epoch now, Pin& pin);
  void free(PageId id, OwnerId owner, Epoch now);
  void free_all(OwnerId owner, Epoch now);

  // Snapshots, of one index or (with kNone) of all. A writer may be at work only on
  // indexes that the snapshot will not be used to read.
  std::unique_ptr<PageSnapshot> snapshot(OwnerId scope);
  // A snapshot's pages may be pinned only between these two calls.
  void enter(Epoch snapshot);
  void leave(Epoch snapshot);
  // By id; kNone for those that are free.
  std::vector<OwnerId> owners(Epoch snapshot);
  std::map<OwnerId, std::vector<PageId>> pages_by_owner(Epoch snapshot);

  // Damage. Reads the page from disk, if it is there, even when it is cached, and fails if it is
  // bad.
  void verify_on_disk(PageId id, Epoch snapshot);
  // Verifies the stored pages among the ids [first, end), and mends what it has a good copy of.
  void scrub(PageId first, PageId end, Findings& findings);
  // Of the pages that are known to be damaged.
  std::size_t damaged_pages() const;
  std::set<OwnerId> damaged_owners() const;
  // Before they are given up: reads an owner's damaged pages again, and fails if one is sound now.
  void confirm_damage(OwnerId owner);

  // Checkpoints. The first call marks the groups that have changed since the last as stale, and the
  // second gets those groups of the snapshot on disk and into the manifest.
  std::unique_ptr<PageSnapshot> snapshot_for_checkpoint(Manifest& manifest);
  void write_checkpoint(const PageSnapshot& snapshot, Manifest& manifest,
                        const std::optional<Evacuation>& evacuation);
  bool has_changed_since_checkpoint() const;
  // Lets eviction write again after an error.
  void resume_writes();

 private:
  friend class PageSnapshot;
  friend class UndoScope;
  using Lock = std::unique_lock<std::mutex>;
  class CheckpointChunk;

  // A page as a reader sees it. `holder` is the page itself, or one of its versions.
  struct Resolved {
    PageId holder = PageId::kNone;
    OwnerId owner = OwnerId::kNone;
  };

  struct StoredPage {
    PageId id;
    Location location;
  };

  // What an UndoScope has seen. A page that it did not allocate is freed only at its end.
  struct UndoLog {
    // A page's former contents: the block that it had, or else a copy of its frame.
    struct Image {
      PageId page;
      PageId image;
      OwnerId owner;
    };

    bool is_new(PageId id) const { return number(id) < new_pages.size() && new_pages[number(id)]; }
    void add_new(PageId id);

    bool is_open = false;
    Epoch since{};
    std::function<void()> before_change;
    std::vector<Image> images;
    std::vector<PageId> allocated;
    std::vector<bool> new_pages;  // By id: those of `allocated` that have not been freed again.
    std::vector<PageId> freed;
  };

  // The owners of versions and undo images, and of those given up while in transit.
  static constexpr OwnerId kVersionOwner{0xFFFFFFFF};
  static constexpr OwnerId kAbandoned{0xFFFFFFFE};

  Frame frame_of(PageId id) const {
    return id < table_.end() ? table_.residence(id).frame() : Frame::kNone;
  }
  PageGroup group_of(PageId id) const {
    return static_cast<PageGroup>(number(id) / pages_in_a_group(page_bytes()));
  }
  std::span<char> bytes(Frame frame) const { return {frames_.data(frame), page_bytes()}; }

  // buffer_pool.cc: frames and the disk. Those that take the lock may release it for a while.
  void read_in(Lock& lock, PageId id, PageId holder, Fetch how);
  Frame obtain_frame(Lock& lock);
  bool evict(Lock& lock, Frame frame);
  bool write_out(Lock& lock, PageId id, Frame frame);
  void place(PageId id, Frame frame);
  void end_transit(PageId id, Frame frame);
  void drop_block(PageId id);
  void drop_contents(PageId id);
  // `to` has neither a frame nor a block, and `from` is left so.
  void move_contents(PageId from, PageId to);
  void discard(PageId id);
  void note_change(PageId id, Epoch now);
  void free(Lock& lock, PageId id, Epoch now);

  // buffer_pool_snapshots.cc
  std::unique_ptr<PageSnapshot> open(Versions::Snapshot snapshot);
  void close(Epoch snapshot);
  Versions::Snapshot& require_live(Epoch snapshot);
  Resolved resolve(PageId id, std::optional<Epoch> snapshot);
  Resolved resolve_settled(Lock& lock, PageId id, std::optional<Epoch> snapshot);
  Version version_of(PageId id, Epoch now) const;
  void save_version(Version version);

  // buffer_pool_checkpoint.cc
  void mark_stale_from(Block block, Manifest& manifest) const;

  // buffer_pool_undo.cc
  void save_undo_image(Lock& lock, PageId id);
  // Returns false if the page can be freed at once.
  bool free_undoably(Lock& lock, PageId id);
  void keep_changes();
  void undo_changes();

  // buffer_pool_damage.cc. It releases the lock for a while.
  void note_read_error(Lock& lock, PageId holder, Block block, const Error& error);
  void mend(PageId id, const Location& location, Findings& findings);

  const Settings settings_;
  PageFile* const file_;
  PageTable table_;
  Frames frames_;
  std::atomic<Epoch> epoch_{Epoch{1}};

  alignas(64) mutable std::mutex mutex_;  // Off the cache lines that hits read.
  std::condition_variable transit_ended_;
  Versions versions_;
  UndoLog undo_;  // The writer's alone.
  std::set<PageGroup> changed_groups_;
  std::map<Block, StoredPage> damaged_;
  bool writes_fail_ = false;
};

}  // namespace keyleaf::storage
