// Walks the records of a classic B-tree in either direction. Its nodes have no links to their
// neighbours, so it keeps the way down from the root, in the cursor.
#pragma once

#include <optional>

#include "index/structure.h"
#include "index/tree/node.h"

namespace keyleaf::index::btree {

// Each step of the stack is a gap between a node's keys. Everything under that gap is done, or is
// being done by the steps above.
template <typename Keys>
class StackIterator {
 public:
  StackIterator(Context& context, Cursor& cursor)
      : context_(context), cursor_(cursor), stack_(cursor.stack) {
    if (!std::exchange(cursor.started, true)) descend(context.state.root);
    settle();
  }

  bool valid() const { return !stack_.empty(); }
  const Node<Keys>& node() const { return *node_; }
  Slot slot() const { return cursor_.reverse ? stack_.back().child - 1 : stack_.back().child; }

  void advance() {
    Slot& gap = stack_.back().child;
    gap = cursor_.reverse ? gap - 1 : gap + 1;
    if (!node_->is_leaf()) descend(node_->child(gap));
    settle();
  }

 private:
  unsigned level_of_top() const {
    return context_.state.depth - static_cast<unsigned>(stack_.size());
  }

  // Goes down to the first gap that is within the range.
  void descend(PageId id) {
    while (true) {
      if (++cursor_.pages_passed > context_.state.record_pages) fail_misplaced(id);
      ++context_.counters.page_reads;
      stack_.push_back({id, 0});
      load_top();
      const Slot gap =
          cursor_.reverse ? node_->end_of(cursor_.bounds) : node_->begin_of(cursor_.bounds);
      stack_.back().child = gap;
      if (node_->is_leaf()) return;
      id = node_->child(gap);
    }
  }

  void load_top() {
    node_ = Node<Keys>::fetch(context_, stack_.back().page, level_of_top());
    far_ = cursor_.reverse ? node_->begin_of(cursor_.bounds) : node_->end_of(cursor_.bounds);
  }

  // Climbs to the nearest node that has a record left. If that is beyond the range, all are.
  void settle() {
    for (; !stack_.empty(); stack_.pop_back()) {
      if (!node_ || node_->id() != stack_.back().page) load_top();
      const Slot gap = stack_.back().child;
      if (cursor_.reverse ? gap > far_ : gap < far_) return;
      if (gap != (cursor_.reverse ? 0 : node_->count())) return stack_.clear();
    }
  }

  Context& context_;
  Cursor& cursor_;
  std::vector<Step>& stack_;
  std::optional<Node<Keys>> node_;  // The top of the stack.
  Slot far_ = 0;                    // The gap in it at which the range ends.
};

}  // namespace keyleaf::index::btree
