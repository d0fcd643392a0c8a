// What a checkpoint holds: the catalogue, and the location of every page. Each is a MirroredTree,
// so a checkpoint writes only the parts that have changed, and no single block is indispensable.
//
// A leaf of the page map is the Locations of one group of consecutive pages. The leaves of the
// catalogue are its bytes. Not thread-safe, except for the const functions.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/pages/mirrored_tree.h"

namespace keyleaf::storage {

enum class PageGroup : std::uint32_t {};

constexpr std::size_t pages_in_a_group(std::size_t page_bytes) {
  return page_bytes / sizeof(Location);
}

class Manifest {
 public:
  // How far verify() has come.
  struct Cursor {
    bool in_page_map = false;
    MirroredTree::Position position;
  };

  explicit Manifest(PageFile& file);

  // Reads the last checkpoint's and claims its blocks. Passes each page to `add`, in ascending
  // order, and returns the catalogue, which is empty before the first checkpoint.
  std::string load(const std::function<void(PageId, const Location&)>& add);
  // The most that a checkpoint writes for it, if there are pages below `end` only.
  std::uint64_t max_bytes(PageId end) const;

  // The next checkpoint must set the stale groups.
  void mark_stale(PageGroup group) { page_map_.mark_stale(number(group)); }
  // Has it move the manifest's blocks that are at or past this one.
  void mark_stale_from(Block block);
  std::vector<PageGroup> stale_groups() const;
  // Whether it needs a checkpoint, though no page may have changed.
  bool is_stale() const;

  // Writing the next checkpoint. The pages' blocks must have been claimed through claims().
  CheckpointClaims& claims() { return claims_; }
  void set(PageGroup group, std::span<const Location> pages);
  ManifestRoot finish(std::string_view catalogue);
  // It has been published, or never will be.
  void commit();
  void abandon();

  // Verifies one block and its copy, and returns whether there may be more.
  bool verify(Cursor& cursor, Mend mend, Findings& findings);

 private:
  PageFile& file_;
  CheckpointClaims claims_;
  MirroredTree page_map_;
  MirroredTree catalogue_;
  std::atomic<std::uint64_t> catalogue_bytes_ = 0;  // The most that it has had.
  std::vector<Block> blocks_;                       // Of the last checkpoint's pages, by id.
  std::vector<std::pair<PageId, Block>> moved_;     // By the next.
  std::vector<Block> format_1_chain_;
};

}  // namespace keyleaf::storage
