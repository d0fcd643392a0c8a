// The indexes by name, now and in a snapshot.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "database/open_index.h"

namespace keyleaf::database {

// Thread-safe. Only the applier adds and removes.
class Catalogue {
 public:
  IndexPointer find(std::string_view name) const;
  // Fails if there is no such index, except that the unborn default index is null.
  IndexPointer require(std::string_view name) const;
  // Sorted by name.
  std::vector<IndexPointer> all() const;
  std::size_t size() const;

  OwnerId unused_id() const;
  void add(IndexPointer index);
  void remove(const std::string& name);

  // For checkpoints, while nothing is being applied.
  std::string encode() const;
  void decode(std::string_view bytes, std::size_t page_bytes);

 private:
  mutable std::mutex mutex_;
  std::map<std::string, IndexPointer, std::less<>> indexes_;
};

struct FrozenIndex {
  IndexPointer index;
  Contents contents;
};

class FrozenCatalogue {
 public:
  // Nothing may be applied meanwhile.
  FrozenCatalogue(const Catalogue& catalogue, storage::BufferPool& pool);

  storage::BufferPool& pool() const { return pool_; }
  const storage::PageSnapshot& pages() const { return *pages_; }
  // Sorted by name.
  const std::vector<FrozenIndex>& all() const { return indexes_; }
  // Like Catalogue::require().
  const FrozenIndex* require(std::string_view name) const;

  Session session(const FrozenIndex& frozen, storage::Fetch how) const {
    return {pool_, *frozen.index, frozen.contents, *pages_, how};
  }

 private:
  storage::BufferPool& pool_;
  std::unique_ptr<storage::PageSnapshot> pages_;
  std::vector<FrozenIndex> indexes_;
};

}  // namespace keyleaf::database
