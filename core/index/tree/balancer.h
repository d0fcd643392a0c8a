// Mends a tree from the bottom up: splits nodes that overflow, and refills or merges those that
// fall short. Both work along a path, in a loop.
#pragma once

#include <optional>

#include "index/tree/path.h"
#include "index/tree/reshaper.h"

namespace keyleaf::index {

template <typename Keys>
class Balancer {
  using Node = index::Node<Keys>;
  using Entry = index::Entry<Keys>;
  using Pair = Reshaper<Keys>::Pair;

 public:
  Balancer(Context& context, Reshaper<Keys>& reshaper)
      : context_(context), layout_(context.layout), reshaper_(reshaper) {}

  // Inserts into the node at the end of the path, splitting it and its ancestors as need be.
  void insert(Path& path, Node node, Slot slot, Entry entry) {
    while (!node.has_room(entry)) {
      entry = reshaper_.split(node, split_point(node, slot), &entry, slot);
      if (path.empty()) {
        reshaper_.grow(entry);
        return;
      }
      const Step step = path.pop();
      node = Node::fetch(context_, step.page, node.level() + 1);
      slot = step.child;
    }
    node.insert(slot, entry);
  }

  // Inserts into a full leaf of a B+ tree. If it fills by bytes and a sibling has a good deal of
  // room, the two share their entries instead of the leaf splitting. That takes shuffled inserts
  // from two thirds full to about four fifths.
  void share_or_split(Path& path, Node leaf, Slot slot, const Entry& entry) {
    if (layout_.order == 0 && !path.empty() && !appends(leaf, slot)) {
      Node parent = Node::fetch(context_, path.last().page, 1);
      if (const std::optional<Moved> moved = share(parent, path.last().child, leaf, slot, entry)) {
        path.pop();
        if (replace_separator(path, parent, *moved)) refill(path, std::move(parent));
        return;
      }
    }
    insert(path, std::move(leaf), slot, entry);
  }

  // Restores the minimum fill of the node at the end of the path, and of its ancestors.
  void refill(Path& path, Node node) {
    while (!path.empty() && is_underfull(layout_, node)) {
      const Step step = path.pop();
      Node parent = Node::fetch(context_, step.page, node.level() + 1);
      const std::optional<Moved> moved = borrow_or_merge(parent, step.child, node);
      if (moved && !replace_separator(path, parent, *moved)) return;
      node = std::move(parent);
    }
    reshaper_.shrink_if_hollow(node);
  }

 private:
  // A separator that borrowing has changed.
  struct Moved {
    Slot slot;
    Entry separator;
  };

  // A shorter separator may leave the parent short of keys, which is for the caller to mend. A
  // longer one may split it: then this takes the parent's guard, and returns false.
  bool replace_separator(Path& path, Node& parent, const Moved& moved) {
    parent.erase(moved.slot);
    if (!parent.has_room(moved.separator)) {
      insert(path, std::move(parent), moved.slot, moved.separator);
      return false;
    }
    parent.insert(moved.slot, moved.separator);
    return true;
  }

  std::size_t split_point(const Node& node, Slot inserted) const {
    if (layout_.order != 0) return layout_.order / 2;
    // Ascending inserts leave full leaves behind.
    return appends(node, inserted) ? inserted : Reshaper<Keys>::kEvenly;
  }

  bool appends(const Node& node, Slot inserted) const {
    return !lifts(layout_, node) && node.next() == PageId::kNone && inserted == node.count();
  }

  std::optional<Moved> share(Node& parent, Slot child, Node& leaf, Slot slot, const Entry& entry) {
    for (const Slot other : {child + 1, child - 1}) {
      if (other > parent.count()) continue;  // Which includes the one before the first.
      Node sibling = reshaper_.child(parent, other);
      if (sibling.used_bytes() > layout_.capacity / 4 * 3) continue;
      Node& left = other < child ? sibling : leaf;
      Node& right = other < child ? leaf : sibling;
      const Slot position = slot + (other < child ? sibling.count() : 0);
      const std::optional<Entry> separator = reshaper_.share(left, right, entry, position);
      if (separator) return Moved{std::min(child, other), *separator};
    }
    return std::nullopt;
  }

  std::optional<Moved> borrow_or_merge(Node& parent, Slot child, Node& node) {
    auto sibling = reshaper_.choose_sibling(parent, child, [&](auto& candidate) {
      return has_enough_for_two(candidate.pair_with(parent, node));
    });
    if (!sibling) return std::nullopt;
    if (sibling->lends) return borrow(sibling->pair_with(parent, node));
    reshaper_.merge(sibling->pair_with(parent, node));
    return std::nullopt;
  }

  bool has_enough_for_two(const Pair& pair) const {
    const auto& [parent, slot, left, right] = pair;
    if (layout_.order != 0) return left.count() + right.count() >= 2 * min_keys(layout_, left);
    const std::size_t separator = lifts(layout_, left) ? left.bytes_for(parent.entry(slot)) : 0;
    return left.used_bytes() + separator + right.used_bytes() > layout_.capacity;
  }

  // With an order, the poorer node gets just what it lacks. Without, the two share evenly.
  Moved borrow(const Pair& pair) {
    const auto& [parent, slot, left, right] = pair;
    if (layout_.order == 0) return {slot, reshaper_.borrow(pair, Reshaper<Keys>::kEvenly)};
    const Slot least = min_keys(layout_, left);
    const Slot cut = left.count() < least ? least : left.count() + right.count() - least;
    return {slot, reshaper_.borrow(pair, cut)};
  }

  Context& context_;
  const Layout& layout_;
  Reshaper<Keys>& reshaper_;
};

}  // namespace keyleaf::index
