// What an Index handle stands for: an index of the present, one of a snapshot, or the unborn
// default index.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "database/catalogue/catalogue.h"
#include "keyleaf/batch.h"
#include "keyleaf/sketch.h"

namespace keyleaf::database {

class IndexReader {
 public:
  IndexReader(storage::BufferPool& pool, IndexPointer index)
      : pool_(pool), index_(std::move(index)) {}

  IndexReader(std::shared_ptr<const FrozenCatalogue> catalogue, const FrozenIndex* frozen)
      : pool_(catalogue->pool()),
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
  Session frozen_session(storage::Fetch how) const { return catalogue_->session(*frozen_, how); }

  IndexInfo info() const;
  IndexStats stats(Reset reset) const;
  Sketch sketch(const SketchLimits& limits) const;
  // Returns nothing if that would mean waiting and `how` is kCachedOnly.
  std::optional<bool> search(const Key& key, std::string& value, storage::Fetch how) const;

 private:
  index::IndexState state() const {
    return is_frozen() ? frozen_->contents.state : index_->published();
  }

  storage::BufferPool& pool_;
  IndexPointer index_;
  std::shared_ptr<const FrozenCatalogue> catalogue_;
  const FrozenIndex* frozen_ = nullptr;
};

// Answers a section as an empty index would.
void answer_not_found(const Batch::Section& section, Answers& answers);

}  // namespace keyleaf::database
