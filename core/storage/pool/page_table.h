// Where each page is: in which frame, in which block, or both. One word a page says all that a
// cache hit needs to know, and may be read without a lock. The rest is for the pool's mutex.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "keyleaf/limits.h"
#include "storage/ids.h"
#include "storage/pages/page_file.h"
#include "storage/pool/frames.h"
#include "storage/pool/reservation.h"

namespace keyleaf::storage {

class Residence {
 public:
  Frame frame() const { return Frame{word_.load() & kFrameMask}; }
  // The page is on its way to or from the disk, and has no frame meanwhile.
  bool in_transit() const { return (word_.load() & kInTransit) != 0; }

  void move_to(Frame frame) { word_.store(number(frame)); }
  void begin_transit() { word_.store(kInTransit); }

  // The clock's second chance. Hot pages are only read here, so their line stays shared.
  void mark_used() {
    if ((word_.load(std::memory_order_relaxed) & kUsed) == 0) word_.fetch_or(kUsed);
  }
  bool take_used_mark() { return (word_.fetch_and(~kUsed) & kUsed) != 0; }

 private:
  static constexpr std::uint32_t kUsed = 1U << 31U;
  static constexpr std::uint32_t kInTransit = 1U << 30U;
  static constexpr std::uint32_t kFrameMask = kInTransit - 1;

  std::atomic<std::uint32_t> word_;
};

struct PageEntry {
  // A page without a block is dirty. An id without an owner is free.
  Location location;
  // When it was last changed, allocated or freed. Only the writer sets this.
  Epoch changed;
  // In the list of its owner's pages.
  PageId previous;
  PageId next;
};

class PageTable {
 public:
  explicit PageTable(std::size_t cache_bytes);

  // Every id below this one has an entry.
  PageId end() const { return static_cast<PageId>(residences_.size()); }
  std::size_t in_use() const { return residences_.size() - 1 - free_.size(); }
  // Needs no lock.
  std::size_t dirty() const { return dirty_.load(std::memory_order_relaxed); }
  Residence& residence(PageId id) const { return residences_[number(id)]; }
  const PageEntry& operator[](PageId id) const { return entries_[number(id)]; }

  std::vector<PageId> pages_of(OwnerId owner) const;
  bool caches_all_of(OwnerId owner) const;

  // A dirty page without a frame.
  PageId allocate(OwnerId owner, Epoch now);
  // The page must have neither a frame nor a block.
  void free(PageId id);
  // Enters a page of a checkpoint. They come in ascending order.
  void restore(PageId id, const Location& location);

  // A page that is left without an owner is not reused until it is freed.
  void set_owner(PageId id, OwnerId owner);
  void set_block(PageId id, Block block, std::uint64_t checksum = 0);
  void set_changed(PageId id, Epoch now) { entries_[number(id)].changed = now; }
  void set_frame(PageId id, Frame frame);
  void begin_transit(PageId id);

 private:
  struct Holdings {
    PageId first = PageId::kNone;
    std::size_t uncached = 0;
  };

  PageId extend();
  void count_dirty(PageId id, int sign);
  void note_residence(PageId id, Frame next);

  const std::size_t max_pages_;
  FlatArray<Residence> residences_;
  FlatArray<PageEntry> entries_;

  alignas(64) std::vector<PageId> free_;  // Off the cache lines that hits read.
  std::unordered_map<OwnerId, Holdings> holdings_;
  std::atomic<std::size_t> dirty_ = 0;
};

}  // namespace keyleaf::storage
