// Keeps a B+ tree within its invariants: splits nodes that overflow, and refills or merges those
// that fall short. Both work upwards along a path, in a loop.
#pragma once

#include <optional>

#include "index/bplus/invariants.h"
#include "index/path.h"
#include "index/run.h"

namespace keyleaf::index::bplus {

template <typename Keys>
class Balancer {
  using Node = index::Node<Keys>;
  using Entry = index::Entry<Keys>;

 public:
  explicit Balancer(Context& context) : context_(context), layout_(context.layout) {}

  // Inserts into the node at the end of the path, splitting it and its ancestors as need be.
  void insert(Path& path, Node node, Slot slot, Entry entry) {
    while (!node.has_room(entry)) {
      entry = split(node, slot, entry);
      if (path.empty()) return grow(node, entry);
      const Path::Step step = path.pop();
      node = Node::fetch(context_, step.page, node.level() + 1);
      slot = step.child;
    }
    node.insert(slot, entry);
  }

  // Restores the minimum fill of the node at the end of the path, and of its ancestors.
  void refill(Path& path, Node node) {
    while (!path.empty() && is_underfull(layout_, node)) {
      const Path::Step step = path.pop();
      Node parent = Node::fetch(context_, step.page, node.level() + 1);
      if (const std::optional<Moved> moved = borrow_or_merge(parent, step.child, node)) {
        parent.erase(moved->slot);
        // A longer separator may not fit, and a parent that has to split is not short of keys.
        if (!parent.has_room(moved->separator)) {
          return insert(path, std::move(parent), moved->slot, moved->separator);
        }
        parent.insert(moved->slot, moved->separator);
      }
      node = std::move(parent);
    }
    if (path.empty() && !node.is_leaf() && node.count() == 0) shrink(node);
  }

 private:
  // A separator that borrowing has changed.
  struct Moved {
    Slot slot;
    Entry separator;
  };

  // Returns the separator for the parent.
  Entry split(Node& left, Slot slot, const Entry& entry) {
    ++context_.counters.splits;
    run_.start(layout_);
    run_.add(left, 0, slot);
    run_.add(entry);
    run_.add(left, slot, left.count());

    Node right = Node::create(context_, left.level());
    const Entry separator = deal(left, right, split_point(left, slot));
    if (left.is_leaf()) {
      link(right, left.next());
      right.set_previous(left.id());
      left.set_next(right.id());
      ++context_.state.record_pages;
    }
    return separator;
  }

  std::size_t split_point(const Node& node, Slot inserted) const {
    if (layout_.order != 0) return layout_.order / 2;
    const bool appends = node.is_leaf() && node.next() == PageId::kNone && inserted == node.count();
    return appends ? inserted : run_.even_cut(node, !node.is_leaf());
  }

  void grow(const Node& old_root, const Entry& separator) {
    Node root = Node::create(context_, old_root.level() + 1);
    root.set_first_child(old_root.id());
    root.insert(0, separator);
    context_.state.root = root.id();
    ++context_.state.depth;
  }

  void shrink(const Node& old_root) {
    context_.state.root = old_root.child(0);
    --context_.state.depth;
    context_.pages.free(old_root.id());
  }

  // Borrowing comes first because it leaves the parent's count unchanged.
  std::optional<Moved> borrow_or_merge(Node& parent, Slot child, Node& node) {
    std::optional<Node> left;
    if (child > 0) left = sibling(parent, child - 1);
    if (left && are_enough_for_two(parent, child - 1, *left, node)) {
      return borrow(parent, child - 1, *left, node);
    }
    std::optional<Node> right;
    if (child < parent.count()) right = sibling(parent, child + 1);
    if (right && are_enough_for_two(parent, child, node, *right)) {
      return borrow(parent, child, node, *right);
    }
    if (left) {
      merge(parent, child - 1, *left, node);
    } else if (right) {
      merge(parent, child, node, *right);
    }
    return std::nullopt;
  }

  Node sibling(const Node& parent, Slot child) {
    ++context_.counters.page_reads;
    return Node::fetch(context_, parent.child(child), parent.level() - 1);
  }

  // In these three, `slot` is that of the separator between `left` and `right`.

  bool are_enough_for_two(const Node& parent, Slot slot, const Node& left,
                          const Node& right) const {
    if (layout_.order != 0) {
      return left.count() + right.count() >= 2 * min_keys(layout_, left.is_leaf());
    }
    const std::size_t separator = left.is_leaf() ? 0 : parent.entry_bytes(slot);
    return left.used_bytes() + separator + right.used_bytes() > layout_.capacity;
  }

  // With an order, the poorer node gets just what it lacks. Without, the two share evenly.
  Moved borrow(const Node& parent, Slot slot, Node& left, Node& right) {
    ++context_.counters.borrows;
    gather(parent, slot, left, right);
    if (layout_.order == 0) return {slot, deal(left, right, run_.even_cut(left, !left.is_leaf()))};
    const Slot least = min_keys(layout_, left.is_leaf());
    const Slot cut = left.count() < least ? least : left.count() + right.count() - least;
    return {slot, deal(left, right, cut)};
  }

  void merge(Node& parent, Slot slot, Node& left, const Node& right) {
    ++context_.counters.merges;
    gather(parent, slot, left, right);
    left.assign(run_.from(0));
    if (left.is_leaf()) {
      link(left, right.next());
      --context_.state.record_pages;
    }
    parent.erase(slot);
    context_.pages.free(right.id());
  }

  // Between inner nodes, the separator comes down to head the right one's first child.
  void gather(const Node& parent, Slot slot, const Node& left, const Node& right) {
    run_.start(layout_);
    run_.add(left, 0, left.count());
    if (!left.is_leaf()) run_.add({.key = parent.key(slot), .child = right.child(0)});
    run_.add(right, 0, right.count());
  }

  // Deals the run out to two nodes, and returns their separator. The key at the cut is copied up
  // from a leaf, and moved up from an inner node.
  Entry deal(Node& left, Node& right, std::size_t cut) {
    if (cut == 0 || cut >= run_.size()) fail_misplaced(left.id());
    left.assign(run_.before(cut));
    right.assign(run_.from(left.is_leaf() ? cut : cut + 1));
    if (!left.is_leaf()) right.set_first_child(run_[cut].child);
    separator_ = run_[cut].key;
    if constexpr (Keys::kAreBytes) {
      // Any key between the two leaves will do, and short ones keep the tree flat.
      if (left.is_leaf() && layout_.order == 0) {
        separator_.resize(common_prefix(run_[cut - 1].key, separator_) + 1);
      }
    }
    return {.key = separator_, .child = right.id()};
  }

  void link(Node& leaf, PageId next) {
    leaf.set_next(next);
    if (next == PageId::kNone) return;
    ++context_.counters.page_reads;
    Node::fetch(context_, next, 0).set_previous(leaf.id());
  }

  Context& context_;
  const Layout& layout_;
  Run<Keys> run_;
  Keys::Owned separator_{};
};

}  // namespace keyleaf::index::bplus
