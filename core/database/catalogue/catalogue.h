// The indexes by name, now and in a snapshot.
#pragma once

#include <atomic>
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

// Past those that new_owner() gives out.
inline constexpr OwnerId kHistoryOwner{0xFFFFFFFD};

// Thread-safe. Only the applier adds and removes.
class Catalogue {
 public:
  // That of the last write. The applier sets it before it releases the locks that the write took,
  // so a reader who holds an index's lock sees that index as of this revision.
  Revision revision() const { return revision_; }
  void set_revision(Revision revision) { revision_ = revision; }

  IndexPointer find(std::string_view name) const;
  // Fails if there is no such index, except that the unborn default index is null.
  IndexPointer require(std::string_view name) const;
  // Fails unless the index can have a secondary index.
  IndexPointer require_base(const IndexOptions& secondary) const;
  // Sorted by name.
  std::vector<IndexPointer> all() const;
  std::size_t size() const;
  // By their records or their lifetimes. Bulk loads' twins included, and bases before secondary
  // indexes. Nothing may be applied meanwhile.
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
  void encode(Encoder& out) const;
  void decode(Decoder& in, std::size_t page_bytes);

 private:
  mutable std::mutex mutex_;
  std::map<std::string, IndexPointer, std::less<>> indexes_;
  std::map<LoadId, IndexPointer> loads_;
  OwnerId last_owner_ = OwnerId::kNone;
  bool quarantines_ = false;
  // Off the cache line of the mutex, since every write changes it and any read may want it.
  alignas(kStripeBytes) std::atomic<Revision> revision_ = Revision::kNone;
};

// What a snapshot holds besides the indexes.
struct Moment {
  WallTime time;
  std::shared_ptr<const std::string> leases;  // Encoded.
  std::size_t history_pages = 0;
};

class FrozenCatalogue {
 public:
  // Nothing may be applied meanwhile.
  FrozenCatalogue(const Catalogue& catalogue, storage::BufferPool& pool, Moment moment,
                  const std::function<Expired(const Deadlines&)>& expired_of);

  Revision revision() const { return revision_; }
  const Moment& moment() const { return moment_; }
  storage::BufferPool& pool() const { return pool_; }
  const storage::PageSnapshot& pages() const { return *pages_; }
  // Bases before secondary indexes, and otherwise by name.
  const std::vector<FrozenIndex>& all() const { return indexes_; }
  // Of the indexes and their lifetimes, the bulk loads in progress, and the history.
  const std::set<OwnerId>& owners() const { return owners_; }
  // Like Catalogue::require().
  const FrozenIndex* require(std::string_view name) const;

  Session session(const FrozenIndex& frozen, storage::Fetch how) const {
    return {pool_, frozen, *pages_, how};
  }

 private:
  storage::BufferPool& pool_;
  Revision revision_;
  Moment moment_;
  std::unique_ptr<storage::PageSnapshot> pages_;
  std::vector<FrozenIndex> indexes_;
  std::set<OwnerId> owners_;
  std::map<std::string_view, std::size_t> positions_;
};

}  // namespace keyleaf::database
