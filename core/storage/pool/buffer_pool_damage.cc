// The pool's damaged pages: finding them, mending them, and keeping count of the rest.
#include "storage/pool/buffer_pool.h"

#include <algorithm>

#include "storage/checksum.h"
#include "storage/encoding.h"

namespace keyleaf::storage {
namespace {

// Reading a few blocks that are not wanted costs less than another request to the disk.
constexpr std::size_t kScrubReadBytes = 256 * limits::kKiB;
constexpr std::size_t kScrubGapBlocks = 4;

// How many of the pages, which are in the order of their blocks, to read at once.
std::size_t neighbours_at_front(const auto& pages, std::size_t page_bytes) {
  const auto block = [&](std::size_t page) { return number(pages[page].location.block); };
  std::size_t count = 1;
  while (count < pages.size() && block(count) - block(count - 1) <= kScrubGapBlocks &&
         (block(count) - block(0)) * page_bytes < kScrubReadBytes) {
    ++count;
  }
  return count;
}

}  // namespace

std::size_t BufferPool::damaged_pages() const {
  const Lock lock(mutex_);
  return damaged_.size();
}

std::set<OwnerId> BufferPool::damaged_owners() const {
  const Lock lock(mutex_);
  std::set<OwnerId> owners;
  for (const auto& [block, page] : damaged_) owners.insert(page.location.owner);
  return owners;
}

void BufferPool::confirm_damage(OwnerId owner) {
  Lock lock(mutex_);
  const std::map<Block, StoredPage> suspects = damaged_;
  lock.unlock();
  std::string found(page_bytes(), '\0');
  for (const auto& [block, page] : suspects) {
    if (page.location.owner != owner || file_->read_checked(block, page.location.checksum, found) ||
        !settings_.is_well_formed(found)) {
      continue;
    }
    lock.lock();
    damaged_.erase(block);
    fail(ErrorCode::kUnavailable,
         "{}: page {} could not be read a moment ago, and now can (try again once the disk is "
         "steady)",
         file_->path().string(), number(page.id));
  }
}

void BufferPool::note_read_error(Lock& lock, PageId holder, Block block, const Error& error) {
  const Location& location = table_[holder].location;
  if (error.code == ErrorCode::kDataLoss &&
      (location.block != block ||
       !damaged_.insert_or_assign(block, StoredPage{holder, location}).second)) {
    return;
  }
  lock.unlock();
  settings_.on_read_error(error);
  lock.lock();
}

void BufferPool::verify_on_disk(PageId id, Epoch snapshot) {
  std::string page(page_bytes(), '\0');
  Lock lock(mutex_);
  Result<> read;
  // Again if the page has moved meanwhile, as by a checkpoint.
  for (Block tried = Block::kNone;;) {
    const PageId holder = resolve_settled(lock, id, snapshot).holder;
    const Location location = table_[holder].location;
    if (location.block == Block::kNone) return;
    if (std::exchange(tried, location.block) == location.block) {
      note_read_error(lock, holder, tried, read.error());
      return unwrap(read);
    }
    lock.unlock();
    read = capture([&] { file_->read_page(id, location, page); });
    if (read) return;
    lock.lock();
  }
}

void BufferPool::scrub(PageId first, PageId end, Findings& findings) {
  std::vector<StoredPage> pages;
  std::vector<StoredPage> suspects;  // The trouble may have passed.
  {
    const Lock lock(mutex_);
    for (PageId id = first; id < std::min(end, table_.end()); id = successor(id)) {
      const Location& location = table_[id].location;
      if (location.block == Block::kNone) continue;
      (damaged_.contains(location.block) ? suspects : pages).push_back({id, location});
    }
  }
  for (const StoredPage& page : suspects) mend(page.id, page.location, findings);
  findings.bytes += suspects.size() * page_bytes();
  std::ranges::sort(pages, {}, [](const StoredPage& page) { return page.location.block; });

  std::string bytes;
  for (std::span<const StoredPage> rest = pages; !rest.empty();) {
    const auto run = rest.first(neighbours_at_front(rest, page_bytes()));
    rest = rest.subspan(run.size());
    const Block start = run.front().location.block;
    const auto offset_of = [&](const StoredPage& page) {
      return (number(page.location.block) - number(start)) * page_bytes();
    };
    bytes.assign(offset_of(run.back()) + page_bytes(), '\0');
    findings.bytes += bytes.size();
    const bool whole =
        capture([&] { return file_->read(start, bytes, ReadFrom::kDisk); }).value_or(false);
    for (const StoredPage& page : run) {
      const std::string_view found = std::string_view(bytes).substr(offset_of(page), page_bytes());
      // In doubt, it is read again alone.
      if (!whole || checksum(found) != page.location.checksum)
        mend(page.id, page.location, findings);
    }
  }
}

// A good copy may be in this cache, or in the system's.
void BufferPool::mend(PageId id, const Location& location, Findings& findings) {
  Lock lock(mutex_);
  if (bytes_of(table_[id].location) != bytes_of(location)) return;  // Changed since it was read.
  file_->blocks().add_claim(location.block, Claim::kHeld);
  std::string good(page_bytes(), '\0');
  if (frame_of(id) != Frame::kNone) std::ranges::copy(bytes(frame_of(id)), good.begin());
  lock.unlock();

  std::string found(page_bytes(), '\0');
  const Result<> read = capture([&] { file_->read_page(id, location, found, ReadFrom::kDisk); });
  const bool mended = !read &&
                      (checksum(good) == location.checksum ||
                       capture([&] { file_->read_page(id, location, good); })) &&
                      file_->rewrite(location.block, good);

  lock.lock();
  if (mended || (read && settings_.is_well_formed(found))) damaged_.erase(location.block);
  if (!read && !mended) note_read_error(lock, id, location.block, read.error());
  file_->blocks().drop_claim(location.block, Claim::kHeld);
  if (mended) {
    findings.add(fmt::format("{}: page {} at byte {} was damaged", file_->path().string(),
                             number(id), number(location.block) * page_bytes()),
                 true);
  }
}

}  // namespace keyleaf::storage
