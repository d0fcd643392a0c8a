// A range scan in progress.
//
// Its first step runs under the index's read lock. Most ranges end there, and cost writers no
// copying. A longer one takes a snapshot before it lets go of the lock, and goes on in that.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "database/read/index_reader.h"
#include "database/read/salvage_reader.h"
#include "index/structure.h"
#include "keyleaf/index.h"

namespace keyleaf::database {

class Scanner {
 public:
  Scanner(std::shared_ptr<const IndexReader> reader, const ScanOptions& options);

  Result<bool> next(const Scan::Visitor& visit);
  Result<bool> try_all(const Scan::Visitor& visit);
  std::string resume_token() const;
  const std::optional<Key>& base_key() const { return cursor_.base_key; }
  Revision revision() const { return revision_; }
  Losses losses() const { return salvage_ ? salvage_->losses() : Losses{}; }

 private:
  void resume_after(std::string_view token);
  void advance(const Scan::Visitor& visit);
  // Under the lock.
  void take_snapshot();
  void salvage_some(const Scan::Visitor& visit);
  bool finish_from_cache(const Scan::Visitor& visit);
  void step(index::Context& context, const Scan::Visitor& visit);
  bool has_more() const { return !exhausted_ && remaining_ > 0; }

  std::shared_ptr<const IndexReader> reader_;
  index::Cursor cursor_;
  Revision revision_ = reader_->revision();
  bool keys_only_;
  bool skips_damage_;
  std::uint64_t remaining_;
  bool exhausted_;
  Result<> status_;

  // The scan's own snapshot, if it needs one.
  std::unique_ptr<storage::PageSnapshot> pages_;
  std::unique_ptr<FrozenIndex> frozen_;
  std::unique_ptr<SalvageReader> salvage_;
};

}  // namespace keyleaf::database
