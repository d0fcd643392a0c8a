// One request's work on one index. What it counts is added to the index's statistics at the end.
#pragma once

#include <memory>

#include "database/catalogue/open_index.h"
#include "storage/pool/page_access.h"

namespace keyleaf::database {

// Access to one set of contents.
class Visit {
 public:
  // Uncounted.
  Visit(storage::BufferPool& pool, const index::Layout& layout, Contents& contents,
        const storage::PageSnapshot* snapshot, storage::Fetch how)
      : pages_(pool, contents.owner, snapshot, how),
        context_{pages_, layout, contents.state, counters_} {
    if (contents.unreadable) throw Fault(*contents.unreadable);
  }
  Visit(storage::BufferPool& pool, OpenIndex& index, Contents& contents,
        const storage::PageSnapshot* snapshot, storage::Fetch how)
      : Visit(pool, index.layout, contents, snapshot, how) {
    statistics_ = &index.statistics;
  }
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;

  ~Visit() {
    if (pages_.growth() != 0) context_.state.pages += static_cast<std::uint64_t>(pages_.growth());
    counters_.cache_hits = pages_.hits();
    counters_.cache_misses = pages_.misses();
    if (statistics_ != nullptr) statistics_->add(counters_);
  }

  index::Context& context() { return context_; }
  // For housekeeping, which would blur the counts of users' operations.
  void leave_uncounted() { statistics_ = nullptr; }

 private:
  storage::PageAccess pages_;
  Counters counters_;
  index::Context context_;
  Statistics* statistics_ = nullptr;
};

// A visit to an index, and to its base if it has one.
class Session {
 public:
  // On the present, under the index's lock.
  Session(storage::BufferPool& pool, OpenIndex& index, storage::Fetch how = storage::Fetch::kNormal)
      : own_(pool, index, index.contents, nullptr, how) {
    if (index.base) visit_base(pool, *index.base, index.base->contents, nullptr, how);
  }

  // On a snapshot.
  Session(storage::BufferPool& pool, const FrozenIndex& frozen,
          const storage::PageSnapshot& snapshot, storage::Fetch how)
      : copy_(std::make_unique<FrozenIndex>(frozen)),
        own_(pool, *frozen.index, copy_->contents, &snapshot, how) {
    const IndexPointer& base = frozen.index->base;
    if (base) visit_base(pool, *base, copy_->base_contents, &snapshot, how);
  }

  index::Context& context() { return own_.context(); }

  void leave_uncounted() {
    own_.leave_uncounted();
    if (base_) base_->leave_uncounted();
  }

 private:
  void visit_base(storage::BufferPool& pool, OpenIndex& base, Contents& contents,
                  const storage::PageSnapshot* snapshot, storage::Fetch how) {
    base_ = std::make_unique<Visit>(pool, base, contents, snapshot, how);
    own_.context().base = &base_->context();
  }

  std::unique_ptr<FrozenIndex> copy_;  // A context's state is not const.
  Visit own_;
  std::unique_ptr<Visit> base_;
};

}  // namespace keyleaf::database
