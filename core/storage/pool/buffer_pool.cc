// The pool's frames: filling, changing and evicting them.
#include "storage/pool/buffer_pool.h"

#include <algorithm>
#include <cstring>

#include "storage/checksum.h"
#include "storage/fault.h"

namespace keyleaf::storage {

BufferPool::BufferPool(Settings settings, PageFile* file)
    : settings_(std::move(settings)),
      file_(file),
      table_(settings_.cache_bytes),
      frames_(settings_.cache_bytes, settings_.page_bytes) {}

BufferPool::Usage BufferPool::usage() const {
  const Lock lock(mutex_);
  return {frames_.capacity() * page_bytes(), frames_.in_use() * page_bytes(),
          versions_.snapshot_count(), versions_.size() * page_bytes()};
}

bool BufferPool::holds_every_page() const {
  const Lock lock(mutex_);
  return frames_.in_use() >= table_.in_use();
}

bool BufferPool::holds_every_page_of(OwnerId owner) const {
  const Lock lock(mutex_);
  return table_.caches_all_of(owner);
}

std::vector<PageId> BufferPool::pages_of(OwnerId owner) const {
  const Lock lock(mutex_);
  return table_.pages_of(owner);
}

void BufferPool::restore(PageId id, const Location& location) {
  table_.restore(id, location);
  file_->blocks().add_claim(location.block, Claim::kPage);
}

BufferPool::Fetched BufferPool::pin(PageId id, std::optional<Epoch> snapshot, Pin& pin, Fetch how) {
  Lock lock(mutex_);
  for (bool from_disk = false;; from_disk = true) {
    const bool may_wait = how != Fetch::kCachedOnly;
    const PageId holder =
        (may_wait ? resolve_settled(lock, id, snapshot) : resolve(id, snapshot)).holder;
    if (holder == PageId::kNone) {
      fail(ErrorCode::kDataLoss, "a link leads to page {}, which does not exist", number(id));
    }
    // Being read in does not count as a use: a page has to be wanted twice to get a second chance.
    if (char* data = pin_cached(holder, pin, from_disk ? Fetch::kScan : how)) {
      return {data, from_disk};
    }
    if (!may_wait) throw NotCached();
    read_in(lock, id, holder, how);
  }
}

void BufferPool::read_in(Lock& lock, PageId id, PageId holder, Fetch how) {
  const Location location = table_[holder].location;
  table_.begin_transit(holder);
  Frame frame = Frame::kNone;
  try {
    frame = obtain_frame(lock);
    lock.unlock();
    file_->read_page(id, location, bytes(frame));
    if (!settings_.is_well_formed(bytes(frame))) {
      fail(ErrorCode::kDataLoss, "{}: page {} is malformed (repair the index, or restore a backup)",
           file_->path().string(), number(id));
    }
    lock.lock();
  } catch (const Fault& fault) {
    if (!lock.owns_lock()) {
      lock.lock();
      note_read_error(lock, holder, location.block, fault.error());
    }
    if (frame != Frame::kNone) frames_.release(frame);
    end_transit(holder, Frame::kNone);
    throw;
  }
  if (how == Fetch::kScan) frames_.mark_scanned(frame);
  end_transit(holder, frame);
}

Frame BufferPool::obtain_frame(Lock& lock) {
  // The first turn of the clock may only clear marks.
  for (std::size_t tries = 0;; ++tries) {
    if (const auto frame = frames_.take()) return *frame;
    // A search for the last few clean pages would take a whole turn each time.
    const bool is_hopeless = writes_fail_ && table_.dirty() >= frames_.in_use() / 16 * 15;
    if (file_ == nullptr || is_hopeless || tries > 2 * frames_.high_water()) {
      return frames_.overdraw();
    }
    const Frame candidate = frames_.next_candidate();
    if (evict(lock, candidate)) frames_.release(candidate);
  }
}

bool BufferPool::evict(Lock& lock, Frame frame) {
  const PageId id = frames_.page_in(frame);
  if (id == PageId::kNone) return false;
  Residence& residence = table_.residence(id);
  if (residence.take_used_mark()) return false;
  const bool dirty = table_[id].location.block == Block::kNone;
  if (dirty && writes_fail_) return false;

  table_.begin_transit(id);
  frames_.assign(frame, PageId::kNone);
  const bool evicted =
      !Pins::anyone_holds(frames_.data(frame)) && (!dirty || write_out(lock, id, frame));
  end_transit(id, evicted ? Frame::kNone : frame);
  return evicted;
}

bool BufferPool::write_out(Lock& lock, PageId id, Frame frame) {
  lock.unlock();
  const std::string_view page(frames_.data(frame), page_bytes());
  const std::uint64_t sum = checksum(page);
  const Block block = file_->blocks().allocate(Claim::kPage);
  const Result<> written = capture([&] { file_->write(block, page); });
  lock.lock();
  if (!written) {
    file_->blocks().drop_claim(block, Claim::kPage);
    writes_fail_ = true;
    settings_.on_write_error(written.error());
    return false;
  }
  table_.set_block(id, block, sum);
  return true;
}

void BufferPool::resume_writes() {
  const Lock lock(mutex_);
  writes_fail_ = false;
}

void BufferPool::place(PageId id, Frame frame) {
  if (frame != Frame::kNone) frames_.assign(frame, id);
  table_.set_frame(id, frame);
}

void BufferPool::end_transit(PageId id, Frame frame) {
  place(id, frame);
  if (table_[id].location.owner == kAbandoned) discard(id);
  transit_ended_.notify_all();
}

char* BufferPool::make_writable(PageId id, Epoch now, Pin& pin) {
  if (undo_.before_change) undo_.before_change();
  Lock lock(mutex_);
  if (versions_.is_needed(version_of(id, now))) {
    const Frame copy = obtain_frame(lock);
    std::memcpy(frames_.data(copy), frames_.data(frame_of(id)), page_bytes());
    // The snapshot may have closed while we waited for the frame.
    if (const Version version = version_of(id, now); versions_.is_needed(version)) {
      save_version(version);
    } else {
      frames_.release(frame_of(id));
    }
    place(id, copy);
    pin.store(frames_.data(copy));
  }
  const bool needs_undo_image = undo_.is_open && table_[id].changed < undo_.since;
  note_change(id, now);
  if (needs_undo_image) save_undo_image(lock, id);
  drop_block(id);
  table_.residence(id).mark_used();
  return frames_.data(frame_of(id));
}

void BufferPool::note_change(PageId id, Epoch now) {
  table_.set_changed(id, now);
  if (file_ != nullptr) changed_groups_.insert(group_of(id));
}

std::pair<PageId, char*> BufferPool::allocate(OwnerId owner, Epoch now, Pin& pin) {
  if (undo_.before_change) undo_.before_change();
  Lock lock(mutex_);
  const Frame frame = obtain_frame(lock);
  const PageId id = table_.allocate(owner, now);
  note_change(id, now);
  char* const data = frames_.data(frame);
  pin.store(data);
  place(id, frame);
  lock.unlock();
  if (undo_.is_open) undo_.add_new(id);
  std::memset(data, 0, page_bytes());
  return {id, data};
}

void BufferPool::free(PageId id, OwnerId owner, Epoch now) {
  Lock lock(mutex_);
  if (resolve(id, std::nullopt).owner != owner) {
    fail(ErrorCode::kDataLoss, "a link leads to page {}, which is not the index's", number(id));
  }
  if (!undo_.is_open || !free_undoably(lock, id)) free(lock, id, now);
}

void BufferPool::free_all(OwnerId owner, Epoch now) {
  std::vector<PageId> pages = pages_of(owner);
  // From the top, so that the low ids are the first to be reused.
  std::ranges::sort(pages, std::greater());
  for (const PageId id : pages) free(id, owner, now);
}

void BufferPool::free(Lock& lock, PageId id, Epoch now) {
  resolve_settled(lock, id, std::nullopt);
  if (const Version version = version_of(id, now); versions_.is_needed(version)) {
    save_version(version);
  }
  note_change(id, now);
  discard(id);
}

void BufferPool::drop_block(PageId id) {
  const Block block = table_[id].location.block;
  if (block == Block::kNone) return;
  table_.set_block(id, Block::kNone);
  damaged_.erase(block);
  file_->blocks().drop_claim(block, Claim::kPage);
}

void BufferPool::drop_contents(PageId id) {
  if (const Frame frame = frame_of(id); frame != Frame::kNone) frames_.release(frame);
  place(id, Frame::kNone);
  drop_block(id);
}

void BufferPool::move_contents(PageId from, PageId to) {
  table_.set_block(to, table_[from].location.block, table_[from].location.checksum);
  table_.set_block(from, Block::kNone);
  place(to, frame_of(from));
  place(from, Frame::kNone);
}

void BufferPool::discard(PageId id) {
  if (table_.residence(id).in_transit()) return table_.set_owner(id, kAbandoned);
  drop_contents(id);
  table_.free(id);
}

}  // namespace keyleaf::storage
