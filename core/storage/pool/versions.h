// Which old page images the live snapshots need. It only keeps the books: each image is itself a
// page of the pool, without an index, so it is cached and evicted like any other. Not thread-safe.
//
// The snapshot of epoch S sees the changes stamped S or earlier. An image that was written in
// epoch `from` and replaced in epoch `until` is therefore seen by those with from <= S < until.
#pragma once

#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "storage/ids.h"

namespace keyleaf::storage {

struct Version {
  PageId page;   // What it is an old image of.
  PageId image;  // Where the bytes are.
  OwnerId owner;
  Epoch from;
  Epoch until;
};

class Versions {
 public:
  struct Snapshot {
    // The one index that it reads, or kNone for all.
    OwnerId scope = OwnerId::kNone;
    // A checkpoint never expires. It goes through the pages in order and needs none below `floor`.
    bool is_checkpoint = false;
    PageId floor = PageId::kNone;
    bool expired = false;
    // Those who may hold its pages pinned. It stays until they have left, even if it expires.
    std::size_t readers = 0;
    // The versions that it is the newest snapshot to see.
    std::vector<const Version*> kept;
  };

  void open(Epoch epoch, Snapshot snapshot) { snapshots_.emplace(epoch, std::move(snapshot)); }
  // Returns the images that nobody needs any more.
  std::vector<PageId> close(Epoch epoch);
  // Null once closed.
  Snapshot* find(Epoch epoch);
  std::size_t snapshot_count() const { return snapshots_.size(); }
  // The one that keeps the most versions, leaving out checkpoints. size() must not be 0.
  Epoch costliest_snapshot() const;

  bool is_needed(const Version& version) { return newest_to_see(version) != nullptr; }
  // The version must be needed.
  void add(const Version& version);
  const Version* find(PageId page, Epoch snapshot) const;
  // Leaving out those that a checkpoint keeps.
  std::size_t size() const { return versions_.size() - kept_by_checkpoints_; }

 private:
  Snapshot* newest_to_see(const Version& version);
  void keep(Snapshot& keeper, const Version& version);

  std::map<Epoch, Snapshot> snapshots_;
  std::map<std::pair<PageId, Epoch>, Version> versions_;  // By page and `until`.
  std::size_t kept_by_checkpoints_ = 0;
};

}  // namespace keyleaf::storage
