// A session for reading, which leaves out the keys that have expired.
#pragma once

#include <memory>
#include <optional>

#include "database/expiry/deadline_tree.h"
#include "database/expiry/expiry.h"

namespace keyleaf::database {

// Fails if the index cannot tell.
inline bool has_expired(const std::optional<End>& end, const Expired& expired) {
  if (end && expired.trouble) throw Fault(*expired.trouble);
  return end && expired.includes(*end);
}

// The lifetimes of an index's keys at one moment, or of its base's.
class DeadlineReader final : public index::KeyFilter {
 public:
  DeadlineReader(storage::BufferPool& pool, OpenIndex& index, Contents tree, Expired expired,
                 const storage::PageSnapshot* snapshot, storage::Fetch how)
      : contents_(std::move(tree)),
        expired_(std::move(expired)),
        tree_(pool, index.subject(), contents_, snapshot, how) {}
  DeadlineReader(storage::BufferPool& pool, const FrozenIndex& frozen,
                 const storage::PageSnapshot& snapshot, storage::Fetch how)
      : DeadlineReader(pool, *frozen.index, frozen.deadlines.tree, frozen.deadlines.expired,
                       &snapshot, how) {}

  DeadlineTree& tree() { return tree_; }
  bool hides(Key key) override { return has_expired(tree_.find(key), expired_); }

 private:
  Contents contents_;
  Expired expired_;
  DeadlineTree tree_;
};

class LiveSession : public Session {
 public:
  // On the present, under the index's lock.
  LiveSession(storage::BufferPool& pool, OpenIndex& index, const Expiry& expiry, Clock clock,
              storage::Fetch how = storage::Fetch::kNormal)
      : Session(pool, index, how) {
    const Deadlines& deadlines = index.subject().deadlines;
    if (deadlines.keys() == 0) return;
    Expired expired = expiry.expired_by(clock, deadlines);
    const bool hides = expired.any();
    deadlines_ = std::make_unique<DeadlineReader>(pool, index, deadlines.tree, std::move(expired),
                                                  nullptr, how);
    if (hides) context().filter = deadlines_.get();
  }
  // On a snapshot.
  LiveSession(storage::BufferPool& pool, const FrozenIndex& frozen,
              const storage::PageSnapshot& snapshot, storage::Fetch how)
      : Session(pool, frozen, snapshot, how) {
    if (frozen.deadlines.keys() == 0) return;
    deadlines_ = std::make_unique<DeadlineReader>(pool, frozen, snapshot, how);
    if (frozen.deadlines.expired.any()) context().filter = deadlines_.get();
  }

  // Not for a secondary index.
  std::optional<End> end_of(Key key) {
    return deadlines_ ? deadlines_->tree().find(key) : std::nullopt;
  }

 private:
  std::unique_ptr<DeadlineReader> deadlines_;
};

}  // namespace keyleaf::database
