// The memory that pages live in, and the choice of which page leaves it. Not thread-safe.
//
// Replacement is a clock, except that frames filled by scans wait in a short queue and are taken
// first. A scan therefore recycles its own frames instead of flushing the cache.
//
// Beyond the capacity lies an overdraft. It lets a logged write finish when no frame can be
// emptied, because the disk is full or there is none. It is given back as soon as possible.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "storage/ids.h"
#include "storage/pool/reservation.h"

namespace keyleaf::storage {

enum class Frame : std::uint32_t { kNone = 0 };

class Frames {
 public:
  Frames(std::size_t cache_bytes, std::size_t page_bytes);

  char* data(Frame frame) const { return memory_.data() + (number(frame) - 1) * stride_; }
  std::size_t capacity() const { return capacity_; }
  std::size_t in_use() const { return in_use_; }
  // The most that have been in use, which is one turn of the clock.
  std::size_t high_water() const { return tenants_.size() - 1; }

  // An empty frame within the capacity, if there is one.
  std::optional<Frame> take();
  Frame overdraw();
  void release(Frame frame);

  // kNone for a frame that is empty, or still being filled.
  PageId page_in(Frame frame) const { return tenants_[number(frame)].page; }
  void assign(Frame frame, PageId page) { tenants_[number(frame)].page = page; }
  void mark_scanned(Frame frame);

  // The next frame to consider for eviction.
  Frame next_candidate();

 private:
  struct Tenant {
    PageId page = PageId::kNone;
    bool scanned = false;
    bool queued = false;
  };

  Frame extend();

  // A cache line more than a page. At a power of two, the hot first lines of all pages would
  // compete for the same few sets of the processor's caches.
  std::size_t stride_;
  std::size_t capacity_;
  std::size_t limit_;  // With the overdraft.
  Reservation memory_;
  std::vector<Tenant> tenants_{1};  // By frame.
  std::vector<Frame> free_;
  std::vector<Frame> free_overdraft_;
  std::deque<Frame> scanned_;
  std::size_t in_use_ = 0;
  std::size_t hand_ = 0;
};

}  // namespace keyleaf::storage
