// An index of an open database.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "database/catalogue/definition.h"
#include "database/catalogue/read_write_lock.h"
#include "database/catalogue/statistics.h"
#include "index/context.h"

namespace keyleaf::database {

// What a reader needs besides the pages. Rebuilding an index replaces it whole.
struct Contents {
  OwnerId owner = OwnerId::kNone;
  index::IndexState state;
  // Set once the index is dropped or quarantined, or when a write could not be finished.
  std::optional<Error> unreadable;

  bool is_quarantined() const {
    return state.has_losses() && unreadable && unreadable->code == ErrorCode::kDataLoss;
  }
  Contents despite_quarantine() const {
    return {owner, state, is_quarantined() ? std::nullopt : unreadable};
  }
};

class OpenIndex;
using IndexPointer = std::shared_ptr<OpenIndex>;

class OpenIndex {
 public:
  OpenIndex(Definition defined, IndexPointer its_base, std::size_t page_bytes)
      : definition(std::move(defined)),
        layout(definition.options, definition.hash_seed, page_bytes),
        base(std::move(its_base)) {}

  // A secondary index is never read or written without its base, so they share one.
  ReadWriteLock& lock() { return base ? base->lock_ : lock_; }

  // The state as of the last finished write, for those who will not wait for the lock.
  index::IndexState published() const {
    const std::scoped_lock guard(published_mutex_);
    return published_;
  }

  void publish() {
    const std::scoped_lock guard(published_mutex_);
    published_ = contents.state;
  }

  IndexInfo info(const index::IndexState& state) const {
    return {definition.name, definition.options, state.records};
  }

  const Definition definition;
  const index::Layout layout;
  const IndexPointer base;  // Of a secondary index.
  // The applier changes this under lock(), and being the only writer may read it without.
  Contents contents;
  std::vector<OpenIndex*> secondaries;  // For the applier alone.
  Statistics statistics;

 private:
  ReadWriteLock lock_;
  mutable std::mutex published_mutex_;
  index::IndexState published_;
};

// An index's contents at the moment of a snapshot.
struct FrozenIndex {
  explicit FrozenIndex(IndexPointer live) : index(std::move(live)), contents(index->contents) {
    if (index->base) base_contents = index->base->contents;
  }

  IndexPointer index;
  Contents contents;
  Contents base_contents;
};

}  // namespace keyleaf::database
