#include "database/history/history.h"

#include <algorithm>
#include <shared_mutex>

#include "index/page_type.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

constexpr std::size_t kSegmentPages = 4;
constexpr std::size_t kMaxGaps = 64;

}  // namespace

// A page is its type, and then part of a segment.
std::size_t History::bytes_in_a_page() const {
  return pool_.page_bytes() - sizeof(index::PageType);
}

Recorder& History::begin(Revision revision) {
  recorder_.begin(max_bytes_ > 0 ? revision : Revision::kNone);
  return recorder_;
}

void History::commit(Revision revision, const std::function<void()>& require_room) {
  const std::string_view runs = recorder_.finish();
  if (!recorder_.is_on() || recorder_.has_overflowed()) return forget();
  append(runs, revision, require_room);
  const Lock lock(mutex_);
  subscriptions_.tell(runs, std::exchange(complete_, revision));
}

void History::append(std::string_view runs, Revision revision,
                     const std::function<void()>& require_room) {
  const std::size_t capacity = kSegmentPages * bytes_in_a_page();
  while (!runs.empty()) {
    std::size_t fitting = runs.size();
    if (tail_.size() + fitting > capacity) {
      std::string_view rest = runs;
      // A run that is larger than a segment gets one of its own.
      fitting = tail_.empty() ? take_run(rest).bytes : 0;
      while (!rest.empty()) {
        const std::size_t next = take_run(rest).bytes;
        if (tail_.size() + fitting + next > capacity) break;
        fitting += next;
      }
    }
    if (fitting > 0) {
      const Lock lock(mutex_);
      tail_.append(runs.substr(0, fitting));
      last_in_tail_ = revision;
    }
    runs.remove_prefix(fitting);
    if (!runs.empty() || tail_.size() >= capacity) seal(require_room);
  }
}

void History::seal(const std::function<void()>& require_room) {
  in_hand_.clear();
  const Result<> written = capture([&] {
    if (require_room) require_room();
    storage::PageAccess pages(pool_, kHistoryOwner);
    for (std::size_t at = 0; at < tail_.size(); at += bytes_in_a_page()) {
      storage::Page page = pages.allocate();
      in_hand_.push_back(page.id());
      store(page.edit(), index::PageType::kHistory);
      tail_.copy(page.edit() + sizeof(index::PageType), bytes_in_a_page(), at);
    }
  });
  // Half a segment must be gone before any reader can come to it.
  std::unique_lock readers(freeing_, std::defer_lock);
  if (!written) readers.lock();
  {
    const Lock lock(mutex_);
    segments_.push_back({last_in_tail_, std::min(tail_.size(), in_hand_.size() * bytes_in_a_page()),
                         first_page_ + page_ids_.size()});
    page_ids_.insert(page_ids_.end(), in_hand_.begin(), in_hand_.end());
    pages_ = page_ids_.size();
    if (tail_.capacity() > 2 * kSegmentPages * bytes_in_a_page()) std::string().swap(tail_);
    tail_.clear();
  }
  if (written && pages_ * pool_.page_bytes() <= max_bytes_) return;
  if (!readers) readers.lock();
  trim(written ? max_bytes_ : 0);
}

// Under `freeing_`.
void History::trim(std::uint64_t max_bytes) {
  while (!segments_.empty() && (max_bytes == 0 || pages_ * pool_.page_bytes() > max_bytes)) {
    Lock lock(mutex_);
    const Segment oldest = segments_.front();
    const auto end = page_ids_.begin() + static_cast<std::ptrdiff_t>(pages_for(oldest.bytes));
    in_hand_.assign(page_ids_.begin(), end);
    page_ids_.erase(page_ids_.begin(), end);
    first_page_ += in_hand_.size();
    pages_ = page_ids_.size();
    segments_.pop_front();
    ++first_segment_;
    floor_ = std::max(floor_, oldest.last);
    lock.unlock();
    for (const PageId page : in_hand_) pool_.free(page, kHistoryOwner, pool_.epoch());
  }
}

void History::begin_after(Revision floor) {
  const std::unique_lock readers(freeing_);
  trim(0);
  const Lock lock(mutex_);
  ++first_segment_;
  tail_.clear();
  gaps_.clear();
  floor_ = floor;
  catalogue_.set_revision(floor);
  subscriptions_.tell_all(std::exchange(complete_, floor_));
}

// Lost writes were far fewer than 2^32 since the last checkpoint. A backup may be any age, but no
// database commits a million times a second for long, so the time in microseconds is ahead of it.
Revision History::beyond(std::chrono::system_clock::time_point now) const {
  const std::int64_t microseconds = now.time_since_epoch() / std::chrono::microseconds(1);
  return Revision{std::max(number(catalogue_.revision()) + (std::uint64_t{1} << 32U),
                           static_cast<std::uint64_t>(std::max<std::int64_t>(microseconds, 0)))};
}

void History::leap(std::chrono::system_clock::time_point now) {
  const Revision from = catalogue_.revision();
  const Revision to = beyond(now);
  const Lock lock(mutex_);
  catalogue_.set_revision(to);
  complete_ = to;
  gaps_.emplace_back(from, to);
  if (gaps_.size() <= kMaxGaps) return;
  floor_ = std::max(floor_, gaps_.front().second);
  gaps_.pop_front();
}

void History::fail_trimmed(Revision after) const {
  fail(ErrorCode::kOutOfRange,
       "the changes after revision {} are no longer kept: the history begins after {} (read the "
       "records again, as `--initial` does, or keep more with --history-size)",
       number(after), number(floor_));
}

void History::subscribe(Subscription& subscription, Revision after) {
  if (max_bytes_ == 0) {
    fail(ErrorCode::kFailedPrecondition, "a watch needs a history, and --history-size is 0");
  }
  const Lock lock(mutex_);
  const auto is_in = [after](const auto& gap) { return gap.first < after && after < gap.second; };
  if (after > catalogue_.revision() || std::ranges::any_of(gaps_, is_in)) {
    fail(ErrorCode::kOutOfRange,
         "revision {} is not one of this database, which is at {} (read the records again, as "
         "`--initial` does)",
         number(after), number(catalogue_.revision()));
  }
  if (after < floor_) fail_trimmed(after);
  if (subscriptions_.size() >= limits::kMaxWatches) {
    fail(ErrorCode::kResourceExhausted, "{} watches are open already (end one first)",
         limits::kMaxWatches);
  }
  subscriptions_.add(subscription);
}

void History::unsubscribe(const Subscription& subscription) {
  const Lock lock(mutex_);
  subscriptions_.remove(subscription);
}

bool History::read(Subscription& subscription, HistoryCursor& cursor, std::string& runs,
                   storage::Fetch how) {
  std::shared_lock keep_pages(freeing_, std::try_to_lock);
  if (!keep_pages && how == storage::Fetch::kCachedOnly) throw storage::NotCached();
  if (!keep_pages) keep_pages.lock();
  Lock lock(mutex_);
  runs.clear();
  if (!subscription.has_news) {
    cursor.complete = std::max(cursor.complete, complete_);
    return false;
  }

  const Revision had = std::max(cursor.complete, subscription.quiet_through);
  if (had < floor_ && cursor.segment < first_segment_) fail_trimmed(had);
  const auto unread = static_cast<std::uint64_t>(
      std::ranges::upper_bound(segments_, had, {}, &Segment::last) - segments_.begin());
  if (cursor.segment < first_segment_ + unread) cursor = {had, first_segment_ + unread};

  if (cursor.segment == first_segment_ + segments_.size()) {
    runs.assign(tail_, std::exchange(cursor.offset, tail_.size()));
    cursor.complete = std::max(had, complete_);
    subscription.has_news = false;
    return false;
  }
  const Segment segment = segments_[cursor.segment - first_segment_];
  const auto first =
      page_ids_.begin() + static_cast<std::ptrdiff_t>(segment.first_page - first_page_);
  const std::vector<PageId> ids(first,
                                first + static_cast<std::ptrdiff_t>(pages_for(segment.bytes)));
  lock.unlock();
  read_pages(segment, ids, runs, how);
  runs.erase(0, cursor.offset);
  // Its last commit may go on in the next.
  cursor = {std::max(had, Revision{number(segment.last) - 1}), cursor.segment + 1};
  return true;
}

void History::put_back(Subscription& subscription, Revision had) {
  const Lock lock(mutex_);
  subscription.has_news = true;
  subscription.quiet_through = had;
}

void History::read_pages(const Segment& segment, std::span<const PageId> ids, std::string& runs,
                         storage::Fetch how) const {
  const Result<> done = capture([&] {
    storage::PageAccess pages(pool_, kHistoryOwner, nullptr, how);
    for (const PageId id : ids) {
      const storage::Page page = pages.fetch(id);
      index::require_type(page, index::PageType::kHistory);
      runs.append(page.data() + sizeof(index::PageType),
                  std::min(bytes_in_a_page(), segment.bytes - runs.size()));
    }
  });
  if (done || done.error().code != ErrorCode::kDataLoss) return unwrap(done);
  fail(ErrorCode::kOutOfRange,
       "the changes up to revision {} are lost to damage (read the records again, as `--initial` "
       "does)",
       number(segment.last));
}

void History::notify(Subscription& subscription, std::move_only_function<void()> wake) {
  const Lock lock(mutex_);
  if (subscription.has_news) return wake();
  subscription.wake = std::move(wake);
}

void History::interrupt(Subscription& subscription) {
  const Lock lock(mutex_);
  if (subscription.wake) std::exchange(subscription.wake, nullptr)();
}

std::size_t History::max_encoded_bytes() const {
  constexpr std::size_t kBytesForAPage = 8;
  return kBytesForAPage * pages_ + kSegmentPages * bytes_in_a_page();
}

void History::describe(StorageStats& stats) const {
  const Lock lock(mutex_);
  stats.history_bytes = pages_ * pool_.page_bytes() + tail_.size();
  stats.history_floor = floor_;
  stats.watches = subscriptions_.size();
}

void History::encode(Encoder& out) const {
  out.fixed(catalogue_.revision());
  out.fixed(floor_);
  out.fixed(static_cast<std::uint8_t>(is_unsynced_.load()));
  out.varint(gaps_.size());
  for (const auto& [from, to] : gaps_) {
    out.fixed(from);
    out.fixed(to);
  }
  out.varint(segments_.size());
  for (Revision previous{}; const Segment& segment : segments_) {
    out.varint(number(segment.last) - number(std::exchange(previous, segment.last)));
    out.varint(segment.bytes);
  }
  for (const PageId page : page_ids_) out.varint(number(page));
  out.fixed(last_in_tail_);
  out.string(tail_);
}

void History::decode(Decoder& in) {
  complete_ = in.fixed<Revision>();
  catalogue_.set_revision(complete_);
  floor_ = in.fixed<Revision>();
  is_unsynced_ = in.flag();
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    const auto from = in.fixed<Revision>();
    gaps_.emplace_back(from, in.fixed<Revision>());
  }
  std::uint64_t last = 0;
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    last += in.varint();
    segments_.push_back({Revision{last}, in.varint(), pages_});
    pages_ += pages_for(segments_.back().bytes);
  }
  while (page_ids_.size() < pages_) page_ids_.push_back(static_cast<PageId>(in.varint()));
  last_in_tail_ = in.fixed<Revision>();
  tail_ = in.string();
}

}  // namespace keyleaf::database
