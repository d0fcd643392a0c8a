// Where each page is: in which frame, in which block, or both. One word a page says all that a
// cache hit needs to know, and may be read without a lock. The rest is for the pool's mutex.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "keyleaf/limits.h"
#include "storage/fault.h"
#include "storage/frames.h"
#include "storage/ids.h"
#include "storage/page_file.h"
#include "storage/reservation.h"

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
};

class PageTable {
 public:
  explicit PageTable(std::size_t cache_bytes) {
    // Beside a large cache a huge page is little, and it spares each search a miss in the TLB.
    if (cache_bytes >= kLargeCacheBytes) residences_.prefer_huge_pages(limits::kMaxPages);
    grow_to(1);
  }

  // Every id below this one has an entry.
  PageId end() const { return static_cast<PageId>(residences_.size()); }
  std::size_t in_use() const { return residences_.size() - 1 - free_.size(); }
  Residence& residence(PageId id) const { return residences_[number(id)]; }
  PageEntry& operator[](PageId id) const { return entries_[number(id)]; }

  PageId allocate() {
    if (free_.empty()) return extend();
    const PageId id = free_.back();
    free_.pop_back();
    return id;
  }

  void free(PageId id) {
    (*this)[id].location = {};
    free_.push_back(id);
  }

  // Enters a page of a checkpoint. They come in ascending order.
  void restore(PageId id, const Location& location) {
    while (extend() < id) free_.push_back(PageId{number(end()) - 1});
    (*this)[id].location = location;
  }

 private:
  static constexpr std::size_t kLargeCacheBytes = 512 * limits::kMiB;

  PageId extend() {
    const PageId id = end();
    if (number(id) >= limits::kMaxPages) {
      fail(ErrorCode::kResourceExhausted, "the database has reached {} pages", limits::kMaxPages);
    }
    grow_to(number(id) + 1);
    return id;
  }

  void grow_to(std::size_t size) {
    entries_.grow_to(size);
    residences_.grow_to(size);
  }

  FlatArray<Residence> residences_{limits::kMaxPages};
  FlatArray<PageEntry> entries_{limits::kMaxPages};
  std::vector<PageId> free_;
};

}  // namespace keyleaf::storage
