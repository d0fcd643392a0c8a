// The indexes by name, now and in a snapshot.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "database/catalogue/open_index.h"
#include "database/catalogue/session.h"

namespace keyleaf::database {

// Thread-safe. Only the applier adds and removes.
class Catalogue {
 public:
  IndexPointer find(std::string_view name) const;
  // Fails if there is no such index, except that the unborn default index is null.
  IndexPointer require(std::string_view name) const;
  // Fails unless the index can have a secondary index.
  IndexPointer require_base(std::string_view name) const;
  // Sorted by name.
  std::vector<IndexPointer> all() const;
  std::size_t size() const;
  // Bulk loads' twins included, and bases before secondary indexes. Nothing may be applied
  // meanwhile.
  std::vector<IndexPointer> owned_by(const std::set<OwnerId>& owners) const;

  OwnerId new_owner();
  void add(IndexPointer index);
  void remove(const IndexPointer& index);

  // The hidden twins that bulk loads are building.
  std::map<LoadId, IndexPointer> loads() const;
  void add_load(LoadId load, IndexPointer twin);
  void remove_load(LoadId load);

  // From now on, an index that has lost something is unreadable. Recovery must still write to it.
  void begin_quarantine();
  // After its losses have changed, under its lock.
  void update_quarantine(OpenIndex& index) const;

  // For checkpoints, while nothing is being applied.
  std::string encode() const;
  void decode(std::string_view bytes, std::size_t page_bytes);

 private:
  mutable std::mutex mutex_;
  std::map<std::string, IndexPointer, std::less<>> indexes_;
  std::map<LoadId, IndexPointer> loads_;
  OwnerId last_owner_ = OwnerId::kNone;
  bool quarantines_ = false;
};

class FrozenCatalogue {
 public:
  // Nothing may be applied meanwhile.
  FrozenCatalogue(const Catalogue& catalogue, storage::BufferPool& pool);

  storage::BufferPool& pool() const { return pool_; }
  const storage::PageSnapshot& pages() const { return *pages_; }
  // Bases before secondary indexes, and otherwise by name.
  const std::vector<FrozenIndex>& all() const { return indexes_; }
  // Of the indexes, and of the bulk loads in progress.
  const std::set<OwnerId>& owners() const { return owners_; }
  // Like Catalogue::require().
  const FrozenIndex* require(std::string_view name) const;

  Session session(const FrozenIndex& frozen, storage::Fetch how) const {
    return {pool_, frozen, *pages_, how};
  }

 private:
  storage::BufferPool& pool_;
  std::unique_ptr<storage::PageSnapshot> pages_;
  std::vector<FrozenIndex> indexes_;
  std::set<OwnerId> owners_;
  std::map<std::string_view, std::size_t> positions_;
};

}  // namespace keyleaf::database
