// A bucket as a whole: its first page, and the chain of overflow pages that few buckets have.
#pragma once

#include <optional>

#include "index/hash/bucket.h"
#include "index/hash/spill.h"
#include "keyleaf/limits.h"

namespace keyleaf::index::hash {

// Byte keys always have a seeded hash, so their chains stay short by themselves.
template <typename Keys>
constexpr bool may_lengthen(std::size_t pages) {
  return Keys::kAreBytes || pages < limits::kMaxChainPages;
}

// Returns the first page of a bucket that satisfies the predicate.
template <typename Keys, typename Predicate>
std::optional<Bucket<Keys>> find_page(Context& context, PageId first, Predicate wanted) {
  LoopGuard guard(context.state.record_pages);
  for (PageId id = first; id != PageId::kNone;) {
    auto page = Bucket<Keys>::fetch(context, guard.pass(id));
    if (wanted(page)) return page;
    id = page.next();
  }
  return std::nullopt;
}

// Shows each entry of a bucket to `take` as (page, slot), and frees the bucket's pages.
template <typename Keys, typename Take>
void drain(Context& context, PageId first, Take take) {
  for (PageId id = first; id != PageId::kNone;) {
    const auto page = Bucket<Keys>::fetch(context, id);
    for (Slot slot = 0; slot < page.count(); ++slot) take(page, slot);
    const PageId next = page.next();
    context.pages.free(std::exchange(id, next));
    --context.state.record_pages;
  }
}

// Fills a new bucket, chaining pages as they are needed, and spilling what they cannot take.
template <typename Keys>
class BucketBuilder {
 public:
  BucketBuilder(Context& context, unsigned local_depth)
      : context_(context), last_(Bucket<Keys>::create(context, local_depth)), first_(last_.id()) {}

  PageId id() const { return first_; }

  void add(const Bucket<Keys>& from, Slot slot) {
    if (!last_.has_room_for(from.entry_bytes(slot))) {
      if (!may_lengthen<Keys>(pages_)) return spill(from, slot);
      ++pages_;
      auto fresh = Bucket<Keys>::create(context_, 0);
      last_.set_next(fresh.id());
      last_ = std::move(fresh);
    }
    last_.append(from.key(slot), from.fingerprint(slot), from.payload(slot));
  }

 private:
  void spill(const Bucket<Keys>& from, Slot slot) {
    --context_.state.records;
    context_.state.record_bytes -= from.entry_bytes(slot);
    Spill(context_).put(Key(from.key(slot)), from.payload(slot));
  }

  Context& context_;
  Bucket<Keys> last_;
  PageId first_;
  std::size_t pages_ = 1;
};

}  // namespace keyleaf::index::hash
