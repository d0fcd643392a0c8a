#include "index/page_type.h"

#include "index/hash/bucket.h"
#include "index/heap/heap_page.h"
#include "index/tree/node.h"

namespace keyleaf::index {

bool is_well_formed(std::span<const char> page) {
  switch (load<PageType>(page.data())) {
    case PageType::kIntegerNode: return Node<IntegerKeys>::is_well_formed(page);
    case PageType::kByteNode: return Node<ByteKeys>::is_well_formed(page);
    case PageType::kIntegerBucket: return Bucket<IntegerKeys>::is_well_formed(page);
    case PageType::kByteBucket: return Bucket<ByteKeys>::is_well_formed(page);
    case PageType::kHeap: return HeapPage::is_well_formed(page);
    case PageType::kDirectory:
    case PageType::kHistory:
    case PageType::kSortRun:
    case PageType::kOverflow: return true;  // They hold no offsets.
  }
  return false;
}

void fail_misplaced(PageId id) {
  fail(ErrorCode::kDataLoss,
       "page {} is not what the link to it promises (run a check, and restore from a backup)",
       number(id));
}

}  // namespace keyleaf::index
