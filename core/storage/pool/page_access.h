// One thread's access to the pages of one index, for the length of a request.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "storage/pool/buffer_pool.h"
#include "storage/prefetch.h"

namespace keyleaf::storage {

class PageAccess;

// A page, pinned for as long as this guard lives.
class Page {
 public:
  Page(Page&& other) noexcept
      : access_(other.access_),
        pin_(std::exchange(other.pin_, nullptr)),
        data_(other.data_),
        id_(other.id_),
        edited_(other.edited_) {}

  Page& operator=(Page&& other) noexcept {
    std::swap(access_, other.access_);
    std::swap(pin_, other.pin_);
    std::swap(data_, other.data_);
    std::swap(id_, other.id_);
    std::swap(edited_, other.edited_);
    return *this;
  }

  inline ~Page();

  PageId id() const { return id_; }
  const char* data() const { return data_; }
  // The first call may move the bytes: views taken before it, through any guard, go stale.
  inline char* edit();
  bool edited() const { return edited_; }
  // Lets go of this page and takes another, which is cheaper than a new guard.
  inline void turn_to(PageId id);

 private:
  friend class PageAccess;
  inline Page(PageAccess& access, PageId id);

  PageAccess* access_;
  Pin* pin_;
  char* data_ = nullptr;
  PageId id_;
  bool edited_ = false;
};

class PageAccess {
 public:
  // Reads the snapshot if there is one. Otherwise the caller holds the index's lock: shared to
  // read, exclusive to write.
  PageAccess(BufferPool& pool, OwnerId owner, const PageSnapshot* snapshot = nullptr,
             Fetch how = Fetch::kNormal)
      : pool_(pool), pins_(Pins::of_this_thread()), owner_(owner), now_(pool.epoch()), how_(how) {
    if (snapshot == nullptr) return;
    pool.enter(snapshot->epoch());
    snapshot_ = snapshot->epoch();
  }

  PageAccess(const PageAccess&) = delete;
  PageAccess& operator=(const PageAccess&) = delete;

  ~PageAccess() {
    if (snapshot_) pool_.leave(*snapshot_);
  }

  Page fetch(PageId id) {
    Page page(*this, id);
    page.data_ = pin(id, *page.pin_);
    return page;
  }

  // Asks the processor for the first bytes of a page, if the page is cached.
  template <std::size_t kBytes, Reuse kReuse = Reuse::kLikely>
  void prefetch(PageId id) const {
    const char* const data = pool_.peek(id);
    if (data != nullptr) prefetch_bytes<kBytes, kReuse>(data);
  }

  // A page of zeros.
  Page allocate() {
    Page page(*this, PageId::kNone);
    note_change(+1);
    std::tie(page.id_, page.data_) = pool_.allocate(owner_, now_, *page.pin_);
    return page;
  }

  // No guard may use the page afterwards.
  void free(PageId id) {
    note_change(-1);
    pool_.free(id, owner_, now_);
  }

  void verify_on_disk(PageId id) { pool_.verify_on_disk(id, *snapshot_); }

  std::uint64_t hits() const { return fetches_ - misses_; }
  std::uint64_t misses() const { return misses_; }
  bool changed_anything() const { return changed_; }
  // Pages allocated less pages freed.
  std::int64_t growth() const { return growth_; }

 private:
  friend class Page;

  char* pin(PageId id, Pin& cell) {
    ++fetches_;
    char* const data = snapshot_ ? nullptr : pool_.pin_cached(id, cell, how_);
    if (data != nullptr) [[likely]]
      return data;
    return pin_slowly(id, cell);
  }

  [[gnu::noinline]] char* pin_slowly(PageId id, Pin& cell) {
    const auto [data, from_disk] = pool_.pin(id, snapshot_, cell, how_);
    misses_ += from_disk ? 1 : 0;
    return data;
  }

  void note_change(int growth) {
    assert(!snapshot_);
    changed_ = true;
    growth_ += growth;
  }

  BufferPool& pool_;
  Pins& pins_;
  OwnerId owner_;
  Epoch now_;
  std::optional<Epoch> snapshot_;
  Fetch how_;
  bool changed_ = false;
  std::uint64_t fetches_ = 0;
  std::uint64_t misses_ = 0;
  std::int64_t growth_ = 0;
};

Page::Page(PageAccess& access, PageId id) : access_(&access), pin_(&access.pins_.take()), id_(id) {}

Page::~Page() {
  if (pin_ != nullptr) access_->pins_.give_back(*pin_);
}

void Page::turn_to(PageId id) {
  id_ = id;
  edited_ = false;
  data_ = access_->pin(id, *pin_);
}

char* Page::edit() {
  if (edited_) return data_;
  access_->note_change(0);
  BufferPool& pool = access_->pool_;
  if (!pool.is_writable(id_, access_->now_)) data_ = pool.make_writable(id_, access_->now_, *pin_);
  edited_ = true;
  return data_;
}

}  // namespace keyleaf::storage
