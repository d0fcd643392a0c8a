// Walks the records of a B+ tree along the leaf links, in either direction.
#pragma once

#include <optional>

#include "index/bounds.h"
#include "index/bplus/descent.h"
#include "index/structure.h"

namespace keyleaf::index::bplus {

// Its place is a gap between records: `slot_` of the leaf's records lie to the left of it.
template <typename Keys>
class LeafIterator {
 public:
  // Starts where the cursor says, and leaves its own place there with save().
  LeafIterator(Context& context, Cursor& cursor)
      : context_(context), cursor_(cursor), leaf_(first_leaf()) {
    if (cursor.started) {
      enter(cursor.slot);
    } else {
      enter(cursor.reverse ? leaf_.end_of(cursor.bounds) : leaf_.begin_of(cursor.bounds));
    }
    settle();
  }

  bool valid() const { return slot_ != stop_; }
  const Node<Keys>& leaf() const { return leaf_; }
  Slot slot() const { return cursor_.reverse ? slot_ - 1 : slot_; }
  // Going forward, the end of the range's records in this leaf.
  Slot stop() const { return stop_; }

  // Advances through some of the leaf's records, and returns whether the visitor wants more. Their
  // cells lie in no order, so all are asked for before the first is read.
  bool visit_some(const Structure::Visitor& visit, std::span<Row> rows) {
    const Slot step = cursor_.reverse ? Slot{0} - 1 : 1;
    const std::uint64_t wanted = std::max<std::uint64_t>(cursor_.expected, kFewRecords);
    rows = rows.first(std::min<std::uint64_t>({rows.size(), left_in_leaf(), wanted}));
    for (Slot at = slot(); Row & row : rows) {
      leaf_.prefetch_cell(at);
      row = {Key(leaf_.key(at)), leaf_.payload(at)};
      at += step;
    }
    const std::size_t last = visit(rows);
    cursor_.expected -= std::min(cursor_.expected, rows.size());
    slot_ += step * static_cast<Slot>(std::min(last + 1, rows.size()));
    settle();
    return last == rows.size();
  }

  void save() const {
    cursor_.started = true;
    cursor_.page = leaf_.id();
    cursor_.slot = slot_;
  }

 private:
  static constexpr Slot kFewRecords = 4;

  Node<Keys> first_leaf() {
    if (cursor_.started) return Node<Keys>::fetch(context_, cursor_.page, 0);
    context_.counters.page_reads += context_.state.depth;
    const std::optional<Bound>& start =
        cursor_.reverse ? cursor_.bounds.upper : cursor_.bounds.lower;
    if (start) return leaf_for<Keys>(context_, Keys::view(start->key.view()));
    return descend<Keys>(
        context_, [&](const Node<Keys>& inner) { return cursor_.reverse ? inner.count() : 0; });
  }

  Slot left_in_leaf() const { return cursor_.reverse ? slot_ - stop_ : stop_ - slot_; }
  PageId neighbour() const { return cursor_.reverse ? leaf_.previous() : leaf_.next(); }

  // The far bound is looked up once for each leaf, not compared with each key.
  void enter(Slot slot) {
    slot_ = slot;
    const Slot far =
        cursor_.reverse ? leaf_.begin_of(cursor_.bounds) : leaf_.end_of(cursor_.bounds);
    range_ends_here_ = far != (cursor_.reverse ? 0 : leaf_.count());
    stop_ = cursor_.reverse ? std::min(far, slot) : std::max(far, slot);
    if (!range_ends_here_ && cursor_.expected > left_in_leaf()) {
      context_.pages.template prefetch<limits::kMinPageBytes, Reuse::kNone>(neighbour());
    }
  }

  // Moves on to the next leaf that has a record within the range, if this one has none left.
  void settle() {
    while (slot_ == stop_ && !range_ends_here_ && neighbour() != PageId::kNone) {
      if (++cursor_.pages_passed > context_.state.record_pages) fail_misplaced(neighbour());
      ++context_.counters.page_reads;
      leaf_.turn_to(neighbour(), 0);
      enter(cursor_.reverse ? leaf_.count() : 0);
    }
  }

  Context& context_;
  Cursor& cursor_;
  Node<Keys> leaf_;
  Slot slot_ = 0;
  Slot stop_ = 0;
  bool range_ends_here_ = false;
};

}  // namespace keyleaf::index::bplus
