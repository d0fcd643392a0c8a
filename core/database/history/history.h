// The latest changes, for watches to read.
//
// Runs of events gather in a tail, in memory. A full tail is sealed as a segment of pages, which
// never change, and the oldest segments go when there are too many. So checkpoints and copies carry
// the history like any other pages, and replaying the log adds the rest.
//
// 1. Every event after the floor is there.
// 2. No write fails for the history's sake. Trouble raises the floor instead.
// 3. Nothing but watches depends on it, so replicas may keep different amounts.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "database/catalogue/catalogue.h"
#include "database/history/events.h"
#include "database/history/subscriptions.h"

namespace keyleaf::database {

// How far a watcher has read.
struct HistoryCursor {
  Revision complete = Revision::kNone;  // It has had every event up to this.
  std::uint64_t segment = 0;
  std::size_t offset = 0;
};

class History {
 public:
  History(Catalogue& catalogue, storage::BufferPool& pool, std::uint64_t max_bytes)
      : catalogue_(catalogue), pool_(pool), max_bytes_(max_bytes) {}

  // For the applier.

  // Gives the recorder for a command.
  Recorder& begin(Revision revision);
  Recorder& recorder() { return recorder_; }
  // After the command has taken effect. `require_room`, if set, may fail before pages are added.
  void commit(Revision revision, const std::function<void()>& require_room);
  // For when writes may have been answered and then lost: moves the revision past all that they can
  // have had, and refuses those from now on.
  void leap(std::chrono::system_clock::time_point now);
  // Refuses every earlier revision from now on.
  void forget() { begin_after(catalogue_.revision()); }
  // Both at once, so that open watches end too.
  void leap_and_forget(std::chrono::system_clock::time_point now) { begin_after(beyond(now)); }

  // Whether a crash could lose answered writes. Checkpoints keep it.
  bool is_unsynced() const { return is_unsynced_; }
  void set_unsynced(bool is_unsynced) { is_unsynced_ = is_unsynced; }

  // Between two commands.
  void encode(Encoder& out) const;
  void decode(Decoder& in);

  // From any thread.

  // Fails unless every change after that revision can be given.
  void subscribe(Subscription& subscription, Revision after);
  void unsubscribe(const Subscription& subscription);
  // Replaces `runs` with the next ones, some of which the cursor may have had. Returns whether more
  // may follow. With Fetch::kCachedOnly it throws NotCached rather than wait.
  bool read(Subscription& subscription, HistoryCursor& cursor, std::string& runs,
            storage::Fetch how);
  // Makes up for a read() whose runs are to be read again, from a cursor that has had this
  // revision.
  void put_back(Subscription& subscription, Revision had);
  // As in Watch.
  void notify(Subscription& subscription, std::move_only_function<void()> wake);
  void interrupt(Subscription& subscription);

  std::size_t pages() const { return pages_; }
  // About what encode() gives, at most.
  std::size_t max_encoded_bytes() const;
  void describe(StorageStats& stats) const;

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Segment {
    Revision last;
    std::size_t bytes;
    std::uint64_t first_page;  // Counted from the first that there has been since the opening.
  };

  std::size_t bytes_in_a_page() const;
  std::size_t pages_for(std::size_t bytes) const {
    return (bytes + bytes_in_a_page() - 1) / bytes_in_a_page();
  }
  void append(std::string_view runs, Revision revision, const std::function<void()>& require_room);
  void seal(const std::function<void()>& require_room);
  void trim(std::uint64_t max_bytes);
  void begin_after(Revision floor);
  Revision beyond(std::chrono::system_clock::time_point now) const;
  void read_pages(const Segment& segment, std::span<const PageId> ids, std::string& runs,
                  storage::Fetch how) const;
  [[noreturn]] void fail_trimmed(Revision after) const;

  Catalogue& catalogue_;
  storage::BufferPool& pool_;
  const std::uint64_t max_bytes_;
  Recorder recorder_;
  std::vector<PageId> in_hand_;  // The applier's, while it seals or trims.
  std::atomic<bool> is_unsynced_ = false;
  std::atomic<std::size_t> pages_ = 0;

  ReadWriteLock freeing_;  // Keeps a segment's pages while they are read. Taken before the mutex.
  // The applier changes these under it, and being the only writer may read them without. It is
  // never held across I/O.
  mutable std::mutex mutex_;
  std::deque<Segment> segments_;
  std::deque<PageId> page_ids_;  // Of all segments, end to end.
  std::uint64_t first_page_ = 0;
  std::uint64_t first_segment_ = 1;  // The tail has the number after the last segment's.
  std::string tail_;
  Revision last_in_tail_ = Revision::kNone;
  Revision floor_ = Revision::kNone;
  Revision complete_ = Revision::kNone;
  // The revisions strictly between each pair were leapt over.
  std::deque<std::pair<Revision, Revision>> gaps_;
  Subscriptions subscriptions_;
};

}  // namespace keyleaf::database
