// An index of an open database.
#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "database/definition.h"
#include "database/read_write_lock.h"
#include "database/statistics.h"
#include "index/context.h"
#include "storage/page_access.h"

namespace keyleaf::database {

// What a reader needs besides the pages. A snapshot keeps a copy.
struct Contents {
  index::IndexState state;
  // Set once the index is dropped, or when a write could not be finished.
  std::optional<Error> unreadable;

  void require_readable() const {
    if (unreadable) throw Fault(*unreadable);
  }
};

class OpenIndex {
 public:
  OpenIndex(Definition defined, OwnerId owner, std::size_t page_bytes)
      : definition(std::move(defined)),
        id(owner),
        layout(definition.options, definition.hash_seed, page_bytes) {}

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
  const OwnerId id;
  const index::Layout layout;
  Contents contents;  // Under `lock`. Only the applier changes it.
  ReadWriteLock lock;
  Statistics statistics;

 private:
  mutable std::mutex published_mutex_;
  index::IndexState published_;
};

using IndexPointer = std::shared_ptr<OpenIndex>;

// One request's work on one index. What it counts is added to the index's statistics at the end.
class Session {
 public:
  // On the present, under the index's lock.
  Session(storage::BufferPool& pool, OpenIndex& index, storage::Fetch how = storage::Fetch::kNormal)
      : pages_(pool, index.id, nullptr, how),
        context_{pages_, index.layout, index.contents.state, counters_},
        statistics_(&index.statistics) {
    index.contents.require_readable();
  }

  // On a snapshot.
  Session(storage::BufferPool& pool, OpenIndex& index, const Contents& frozen,
          const storage::PageSnapshot& snapshot, storage::Fetch how)
      : frozen_(frozen.state),
        pages_(pool, index.id, &snapshot, how),
        context_{pages_, index.layout, *frozen_, counters_},
        statistics_(&index.statistics) {
    frozen.require_readable();
  }

  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  ~Session() {
    if (pages_.growth() != 0) context_.state.pages += static_cast<std::uint64_t>(pages_.growth());
    counters_.cache_hits = pages_.hits();
    counters_.cache_misses = pages_.misses();
    if (statistics_ != nullptr) statistics_->add(counters_);
  }

  index::Context& context() { return context_; }
  bool changed_anything() const { return pages_.changed_anything(); }
  // For housekeeping, which would blur the counts of users' operations.
  void leave_uncounted() { statistics_ = nullptr; }

 private:
  std::optional<index::IndexState> frozen_;
  storage::PageAccess pages_;
  Counters counters_;
  index::Context context_;
  Statistics* statistics_;
};

}  // namespace keyleaf::database
