// Keeps the lifetimes of an index's keys in step with its records, for one command. It works under
// the index's lock.
#pragma once

#include <optional>

#include "database/expiry/deadline_tree.h"
#include "database/expiry/expiry.h"

namespace keyleaf::database {

class DeadlineWriter final : public index::KeyFilter {
 public:
  DeadlineWriter(Catalogue& catalogue, storage::BufferPool& pool, Expiry& expiry, OpenIndex& index)
      : catalogue_(catalogue), pool_(pool), expiry_(expiry), index_(index) {}

  // Whether the key has expired.
  bool hides(Key key) override;

  // Of a key that has not.
  void set(Key key, const Lifetime& lifetime);
  // Of a key that is being removed. Returns whether it had expired.
  bool forget(Key key);
  // After the last change.
  void finish();

  bool changed_anything() { return tree_ && tree_->context().pages.changed_anything(); }

 private:
  DeadlineTree& tree();

  Catalogue& catalogue_;
  storage::BufferPool& pool_;
  Expiry& expiry_;
  OpenIndex& index_;
  Deadlines& deadlines_ = index_.deadlines;
  std::optional<DeadlineTree> tree_;
  bool has_swept_ = false;
};

}  // namespace keyleaf::database
