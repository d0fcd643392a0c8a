// An index of an open database.
#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "database/catalogue/contents.h"
#include "database/catalogue/definition.h"
#include "database/catalogue/read_write_lock.h"
#include "database/catalogue/statistics.h"
#include "index/context.h"

namespace keyleaf::database {

// What can be known of an index's deadlines without its lock.
struct Outlook {
  WallTime next = kNoDeadline;
  bool may_have_leases = false;
  std::uint64_t keys = 0;
  std::uint64_t expired_keys = 0;
  bool is_troubled = false;
};

// The state with a count of records that leaves out those which have expired. How many entries a
// document has is known only once it is read, so the count of an index by path waits for the sweep.
inline index::IndexState less_expired(index::IndexState state, const index::Layout& layout,
                                      const Deadlines& deadlines) {
  if (!layout.has_path()) state.records -= std::min(state.records, deadlines.expired.keys);
  return state;
}

class OpenIndex;
using IndexPointer = std::shared_ptr<OpenIndex>;

class OpenIndex {
 public:
  OpenIndex(Definition defined, IndexPointer its_base, std::size_t page_bytes)
      : definition(std::move(defined)),
        layout(definition.options, definition.hash_seed, page_bytes,
               its_base ? its_base->layout.key_type : KeyType::kInteger),
        deadline_layout({.key_type = KeyType::kBytes}, 0, page_bytes),
        base(std::move(its_base)) {}

  // A secondary index is never read or written without its base, so they share one.
  ReadWriteLock& lock() { return base ? base->lock_ : lock_; }

  // The index whose keys have the lifetimes: this one, or its base.
  OpenIndex& subject() { return base ? *base : *this; }
  const OpenIndex& subject() const { return base ? *base : *this; }

  bool has_unique_secondary() const {
    return std::ranges::any_of(secondaries,
                               [](const OpenIndex* secondary) { return secondary->layout.unique; });
  }

  // As of the last finished write, for those who will not wait for the lock.
  index::IndexState published() const {
    const std::scoped_lock guard(published_mutex_);
    return published_;
  }

  Outlook outlook() const {
    const std::scoped_lock guard(published_mutex_);
    return outlook_;
  }
  void publish() {
    const std::scoped_lock guard(published_mutex_);
    published_ = less_expired(contents.state, layout, subject().deadlines);
    outlook_ = {deadlines.next, deadlines.may_have_leases, deadlines.keys(), deadlines.expired.keys,
                deadlines.expired.trouble.has_value()};
  }

  IndexInfo info(const index::IndexState& state) const {
    return {definition.name, definition.options, state.records};
  }

  const Definition definition;
  const index::Layout layout;
  const index::Layout deadline_layout;
  const IndexPointer base;  // Of a secondary index.
  // The applier changes these under lock(), and being the only writer may read them without.
  Contents contents;
  Deadlines deadlines;
  std::vector<OpenIndex*> secondaries;  // For the applier alone.
  Statistics statistics;

 private:
  ReadWriteLock lock_;
  mutable std::mutex published_mutex_;
  index::IndexState published_;
  Outlook outlook_;
};

// Takes each lock once, in the order of their addresses, so that callers cannot deadlock.
template <typename Guard>
std::vector<Guard> lock_all(std::span<const IndexPointer> indexes) {
  std::vector<Guard> guards;
  guards.reserve(indexes.size());
  for (const IndexPointer& index : indexes) {
    if (index) guards.emplace_back(index->lock(), std::defer_lock);
  }
  std::ranges::sort(guards, {}, &Guard::mutex);
  guards.erase(std::ranges::unique(guards, {}, &Guard::mutex).begin(), guards.end());
  for (Guard& guard : guards) guard.lock();
  return guards;
}

// An index's contents at the moment of a snapshot.
struct FrozenIndex {
  // `expired` takes the place of the live one.
  FrozenIndex(IndexPointer live, Expired expired)
      : index(std::move(live)), contents(index->contents), deadlines(index->subject().deadlines) {
    if (index->base) base_contents = index->base->contents;
    deadlines.expired = std::move(expired);
  }

  index::IndexState state() const { return less_expired(contents.state, index->layout, deadlines); }

  IndexPointer index;
  Contents contents;
  Contents base_contents;
  Deadlines deadlines;  // Its own, or its base's.
};

}  // namespace keyleaf::database
