// The pool's snapshots: finding the image that one sees, saving images, and letting them go.
#include "storage/pool/buffer_pool.h"

#include "keyleaf/limits.h"
#include "storage/fault.h"

namespace keyleaf::storage {

PageSnapshot::~PageSnapshot() {
  const BufferPool::Lock lock(pool_.mutex_);
  pool_.close(epoch_);
}

std::unique_ptr<PageSnapshot> BufferPool::snapshot(OwnerId scope) { return open({.scope = scope}); }

std::unique_ptr<PageSnapshot> BufferPool::open(Versions::Snapshot snapshot) {
  const Lock lock(mutex_);
  if (!snapshot.is_checkpoint && versions_.snapshot_count() >= limits::kMaxSnapshots) {
    fail(ErrorCode::kResourceExhausted,
         "{} snapshots and long scans are open (close some, or try again later)",
         limits::kMaxSnapshots);
  }
  const Epoch epoch = epoch_.exchange(successor(epoch_.load()));
  versions_.open(epoch, std::move(snapshot));
  return std::make_unique<PageSnapshot>(*this, epoch);
}

void BufferPool::close(Epoch snapshot) {
  for (const PageId image : versions_.close(snapshot)) discard(image);
}

Versions::Snapshot& BufferPool::require_live(Epoch snapshot) {
  Versions::Snapshot* const found = versions_.find(snapshot);
  if (found == nullptr || found->expired) {
    fail(ErrorCode::kAborted,
         "the snapshot has expired: over {} KiB of pages changed while it was open (start again, "
         "or raise the snapshot space)",
         settings_.version_bytes / limits::kKiB);
  }
  return *found;
}

void BufferPool::enter(Epoch snapshot) {
  const Lock lock(mutex_);
  ++require_live(snapshot).readers;
}

void BufferPool::leave(Epoch snapshot) {
  const Lock lock(mutex_);
  Versions::Snapshot& left = *versions_.find(snapshot);
  if (--left.readers == 0 && left.expired) close(snapshot);
}

BufferPool::Resolved BufferPool::resolve(PageId id, std::optional<Epoch> snapshot) {
  if (snapshot) require_live(*snapshot);
  if (id >= table_.end()) return {};
  if (snapshot && table_[id].changed > *snapshot) {
    const Version* const version = versions_.find(id, *snapshot);
    return version != nullptr ? Resolved{version->image, version->owner} : Resolved{};
  }
  const OwnerId owner = table_[id].location.owner;
  const bool in_an_index = owner != OwnerId::kNone && owner != kVersionOwner && owner != kAbandoned;
  return in_an_index ? Resolved{id, owner} : Resolved{};
}

// Like resolve(), but waits until the holder is not in transit.
BufferPool::Resolved BufferPool::resolve_settled(Lock& lock, PageId id,
                                                 std::optional<Epoch> snapshot) {
  Resolved resolved;
  transit_ended_.wait(lock, [&] {
    resolved = resolve(id, snapshot);
    return !table_.residence(resolved.holder).in_transit();
  });
  return resolved;
}

Version BufferPool::version_of(PageId id, Epoch now) const {
  return {.page = id, .owner = table_[id].location.owner, .from = table_[id].changed, .until = now};
}

// Hands the page's frame and block over to a new version, and leaves the page with neither.
void BufferPool::save_version(Version version) {
  version.image = table_.allocate(kVersionOwner, version.until);
  move_contents(version.page, version.image);
  versions_.add(version);

  while (versions_.size() * page_bytes() > settings_.version_bytes) {
    const Epoch costliest = versions_.costliest_snapshot();
    Versions::Snapshot& snapshot = *versions_.find(costliest);
    snapshot.expired = true;
    if (snapshot.readers > 0) break;  // They fail at their next page, and the last one closes it.
    close(costliest);
  }
}

std::vector<OwnerId> BufferPool::owners(Epoch snapshot) {
  std::vector<OwnerId> owners(number(table_.end()));
  for (std::uint32_t id = 0; id < owners.size(); ++id) {
    const Lock lock(mutex_);
    owners[id] = resolve(PageId{id}, snapshot).owner;
  }
  return owners;
}

std::map<OwnerId, std::vector<PageId>> BufferPool::pages_by_owner(Epoch snapshot) {
  std::map<OwnerId, std::vector<PageId>> pages;
  for (PageId id{}; const OwnerId owner : owners(snapshot)) {
    if (owner != OwnerId::kNone) pages[owner].push_back(id);
    id = successor(id);
  }
  return pages;
}

}  // namespace keyleaf::storage
