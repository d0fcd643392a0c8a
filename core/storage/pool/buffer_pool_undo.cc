// The pool's part in taking back a command that could not be finished.
//
// Undo images are pages of the pool, like versions, so they are cached and evicted like any other.
// Snapshots are not concerned: they have had their versions by the time that an image is made.
#include "storage/pool/buffer_pool.h"

#include <algorithm>
#include <cstring>

namespace keyleaf::storage {

UndoScope::UndoScope(BufferPool& pool, std::function<void()> before_change) : pool_(pool) {
  const BufferPool::Lock lock(pool.mutex_);
  // A new epoch, in which no page is writable yet.
  pool.epoch_ = pool.undo_.since = successor(pool.epoch());
  pool.undo_.before_change = std::move(before_change);
  pool.undo_.is_open = true;
}

UndoScope::~UndoScope() {
  if (!kept_) pool_.undo_changes();
  BufferPool::UndoLog& undo = pool_.undo_;
  for (const PageId id : undo.allocated) undo.new_pages[number(id)] = false;
  undo = {.new_pages = std::move(undo.new_pages)};
}

void UndoScope::keep() {
  kept_ = true;
  pool_.keep_changes();
}

void BufferPool::UndoLog::add_new(PageId id) {
  if (new_pages.size() <= number(id)) new_pages.resize(number(id) + 1);
  new_pages[number(id)] = true;
  allocated.push_back(id);
}

// The page is pinned. A clean one needs no copy, since its block stays as it is.
void BufferPool::save_undo_image(Lock& lock, PageId id) {
  const Location location = table_[id].location;
  const Frame copy = location.block == Block::kNone ? obtain_frame(lock) : Frame::kNone;
  const PageId image = table_.allocate(kVersionOwner, epoch());
  if (copy == Frame::kNone) {
    table_.set_block(image, location.block, location.checksum);
    table_.set_block(id, Block::kNone);
  } else {
    std::memcpy(frames_.data(copy), frames_.data(frame_of(id)), page_bytes());
    place(image, copy);
  }
  undo_.images.push_back({id, image, location.owner});
}

// A page that has an image needs only its id. Dropping the rest now keeps a large delete from
// filling the cache and the disk with pages that are as good as gone.
bool BufferPool::free_undoably(Lock& lock, PageId id) {
  if (undo_.is_new(id)) {
    undo_.new_pages[number(id)] = false;
    return false;
  }
  if (table_[id].changed >= undo_.since) {
    resolve_settled(lock, id, std::nullopt);
    drop_contents(id);
    table_.set_owner(id, OwnerId::kNone);
  }
  undo_.freed.push_back(id);
  return true;
}

void BufferPool::keep_changes() {
  undo_.is_open = false;
  undo_.before_change = nullptr;
  for (const UndoLog::Image& saved : undo_.images) {
    const Lock lock(mutex_);
    discard(saved.image);
  }
  // Damaged links may have led to a page twice.
  std::ranges::sort(undo_.freed, std::greater());
  undo_.freed.erase(std::ranges::unique(undo_.freed).begin(), undo_.freed.end());
  for (const PageId id : undo_.freed) {
    Lock lock(mutex_);
    if (table_[id].location.owner == OwnerId::kNone) {
      table_.free(id);
    } else {
      free(lock, id, epoch());
    }
  }
}

void BufferPool::undo_changes() {
  for (const PageId id : undo_.allocated) {
    const Lock lock(mutex_);
    if (undo_.is_new(id)) discard(id);
    undo_.new_pages[number(id)] = false;
  }
  for (const UndoLog::Image& saved : undo_.images) {
    Lock lock(mutex_);
    transit_ended_.wait(lock, [&] {
      return !table_.residence(saved.page).in_transit() &&
             !table_.residence(saved.image).in_transit();
    });
    drop_contents(saved.page);
    table_.set_owner(saved.page, saved.owner);
    move_contents(saved.image, saved.page);
    table_.free(saved.image);
  }
}

}  // namespace keyleaf::storage
