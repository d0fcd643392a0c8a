// What an Index handle stands for: an index of the present, one of a snapshot, or the unborn
// default index.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "database/catalogue/catalogue.h"
#include "database/expiry/live_session.h"
#include "keyleaf/batch.h"
#include "keyleaf/sketch.h"

namespace keyleaf::database {

class IndexReader {
 public:
  // Fails if there is no such index.
  IndexReader(const Catalogue& live, storage::BufferPool& pool, const Expiry& expiry,
              std::string_view name)
      : pool_(pool),
        live_(&live),
        expiry_(&expiry),
        revision_(live.revision()),
        index_(live.require(name)) {}

  IndexReader(std::shared_ptr<const FrozenCatalogue> catalogue, const FrozenIndex* frozen)
      : pool_(catalogue->pool()),
        revision_(catalogue->revision()),
        index_(frozen != nullptr ? frozen->index : nullptr),
        catalogue_(std::move(catalogue)),
        frozen_(frozen) {}

  storage::BufferPool& pool() const { return pool_; }
  // Both null if unborn.
  const IndexPointer& index() const { return index_; }
  const Definition* definition() const { return index_ ? &index_->definition : nullptr; }

  bool is_frozen() const { return frozen_ != nullptr; }
  const FrozenIndex& frozen() const { return *frozen_; }
  const storage::PageSnapshot& frozen_pages() const { return catalogue_->pages(); }
  LiveSession frozen_session(storage::Fetch how) const {
    return {pool_, *frozen_, frozen_pages(), how};
  }

  // Of the present. These three are under the index's lock.
  LiveSession session(storage::Fetch how = storage::Fetch::kNormal) const {
    return {pool_, *index_, *expiry_, Clock::kMayPresume, how};
  }
  FrozenIndex freeze() const {
    return {index_, expiry_->expired_by(Clock::kMayPresume, index_->subject().deadlines)};
  }
  // That which a read sees.
  Revision revision() const { return index_ && !is_frozen() ? live_->revision() : revision_; }

  // Whether a deadline of the present has passed unlogged.
  bool is_behind() const { return index_ && !is_frozen() && expiry_->is_behind(*index_); }
  void catch_up() const {
    if (is_behind()) expiry_->catch_up();
  }

  IndexInfo info() const;
  IndexStats stats(Reset reset) const;
  Sketch sketch(const SketchLimits& limits) const;
  // Returns nothing if that would mean waiting and `how` is kCachedOnly.
  std::optional<bool> search(const Key& key, std::string& value, storage::Fetch how,
                             Revision* seen = nullptr) const;
  std::optional<Lifetime> lifetime(const Key& key, Revision* seen) const;

 private:
  std::optional<bool> search_with_care(const Key& key, std::string& value, storage::Fetch how,
                                       Revision* seen) const;
  bool may_be_overdue(LiveSession& session, const Key& key) const;
  index::IndexState state() const { return is_frozen() ? frozen_->state() : index_->published(); }

  storage::BufferPool& pool_;
  const Catalogue* live_ = nullptr;
  const Expiry* expiry_ = nullptr;
  Revision revision_;  // Of the snapshot, or from before the default index was found unborn.
  IndexPointer index_;
  std::shared_ptr<const FrozenCatalogue> catalogue_;
  const FrozenIndex* frozen_ = nullptr;
};

// Answers a section as an empty index would.
void answer_not_found(const Batch::Section& section, Answers& answers);

}  // namespace keyleaf::database
