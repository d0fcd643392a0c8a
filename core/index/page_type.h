// The first byte of every page says what it is.
#pragma once

#include <cstdint>
#include <span>

#include "storage/encoding.h"
#include "storage/pool/page_access.h"

namespace keyleaf::index {

enum class PageType : std::uint8_t {
  kIntegerNode = 1,
  kByteNode = 2,
  kIntegerBucket = 3,
  kByteBucket = 4,
  kDirectory = 5,
  kOverflow = 6,
  kHeap = 7,
  kHistory = 8,  // Of no index: see database/history.
  kSortRun = 9,  // Only while a secondary index is being built: see secondary/sorter.h.
};

// Whether all of a page's counts and offsets stay inside it. The pool asks this of every page that
// it reads, so code that has checked a page's type may follow them blindly.
bool is_well_formed(std::span<const char> page);

[[noreturn]] void fail_misplaced(PageId id);

inline void require_type(const storage::Page& page, PageType type) {
  if (load<PageType>(page.data()) != type) [[unlikely]]
    fail_misplaced(page.id());
}

// Stops a walk along links that has gone on for longer than the index has pages.
class LoopGuard {
 public:
  explicit LoopGuard(std::uint64_t pages) : left_(pages) {}

  PageId pass(PageId id) {
    if (left_-- == 0) fail_misplaced(id);
    return id;
  }

 private:
  std::uint64_t left_;
};

}  // namespace keyleaf::index
