#include "storage/pool/page_table.h"

#include "storage/fault.h"

namespace keyleaf::storage {
namespace {

constexpr std::size_t kLargeCacheBytes = 512 * limits::kMiB;

}  // namespace

PageTable::PageTable(std::size_t cache_bytes)
    : max_pages_(share_of_address_space(limits::kMaxPages * sizeof(PageEntry)) / sizeof(PageEntry)),
      residences_(max_pages_),
      entries_(max_pages_) {
  // Beside a large cache a huge page is little, and it spares each search a miss in the TLB.
  if (cache_bytes >= kLargeCacheBytes) residences_.prefer_huge_pages(max_pages_);
  extend();
}

PageId PageTable::extend() {
  const PageId id = end();
  if (number(id) >= max_pages_) {
    fail(ErrorCode::kResourceExhausted, "the database has reached {} pages{}", max_pages_,
         max_pages_ < limits::kMaxPages ? " (raise `ulimit -v`)" : "");
  }
  entries_.grow_to(number(id) + 1);
  residences_.grow_to(number(id) + 1);
  return id;
}

std::vector<PageId> PageTable::pages_of(OwnerId owner) const {
  std::vector<PageId> pages;
  const auto held = holdings_.find(owner);
  if (held == holdings_.end()) return pages;
  for (PageId id = held->second.first; id != PageId::kNone; id = (*this)[id].next) {
    pages.push_back(id);
  }
  return pages;
}

bool PageTable::caches_all_of(OwnerId owner) const {
  const auto held = holdings_.find(owner);
  return held == holdings_.end() || held->second.uncached == 0;
}

PageId PageTable::allocate(OwnerId owner, Epoch now) {
  if (free_.empty()) free_.push_back(extend());
  const PageId id = free_.back();
  free_.pop_back();
  set_changed(id, now);
  set_owner(id, owner);
  return id;
}

void PageTable::free(PageId id) {
  set_owner(id, OwnerId::kNone);
  free_.push_back(id);
}

void PageTable::restore(PageId id, const Location& location) {
  while (extend() < id) free_.push_back(PageId{number(end()) - 1});
  set_block(id, location.block, location.checksum);
  set_owner(id, location.owner);
}

// Adds the page to the count if it is dirty, or takes it out.
void PageTable::count_dirty(PageId id, int sign) {
  const Location& location = (*this)[id].location;
  if (location.owner == OwnerId::kNone || location.block != Block::kNone) return;
  dirty_.store(dirty() + static_cast<std::size_t>(sign), std::memory_order_relaxed);
}

void PageTable::note_residence(PageId id, Frame next) {
  const OwnerId owner = (*this)[id].location.owner;
  const bool was_cached = residence(id).frame() != Frame::kNone;
  if (owner == OwnerId::kNone || was_cached == (next != Frame::kNone)) return;
  std::size_t& uncached = holdings_[owner].uncached;
  uncached = was_cached ? uncached + 1 : uncached - 1;
}

void PageTable::set_owner(PageId id, OwnerId owner) {
  const std::size_t uncached = residence(id).frame() == Frame::kNone ? 1 : 0;
  count_dirty(id, -1);
  PageEntry& entry = entries_[number(id)];
  if (const OwnerId old = std::exchange(entry.location.owner, owner); old != OwnerId::kNone) {
    Holdings& held = holdings_[old];
    held.uncached -= uncached;
    (entry.previous == PageId::kNone ? held.first : entries_[number(entry.previous)].next) =
        entry.next;
    if (entry.next != PageId::kNone) entries_[number(entry.next)].previous = entry.previous;
    if (held.first == PageId::kNone) holdings_.erase(old);
  }
  if (owner == OwnerId::kNone) return;
  Holdings& held = holdings_[owner];
  held.uncached += uncached;
  entry.previous = PageId::kNone;
  entry.next = std::exchange(held.first, id);
  if (entry.next != PageId::kNone) entries_[number(entry.next)].previous = id;
  count_dirty(id, +1);
}

void PageTable::set_block(PageId id, Block block, std::uint64_t checksum) {
  count_dirty(id, -1);
  entries_[number(id)].location.block = block;
  entries_[number(id)].location.checksum = checksum;
  count_dirty(id, +1);
}

void PageTable::set_frame(PageId id, Frame frame) {
  note_residence(id, frame);
  residence(id).move_to(frame);
}

void PageTable::begin_transit(PageId id) {
  note_residence(id, Frame::kNone);
  residence(id).begin_transit();
}

}  // namespace keyleaf::storage
