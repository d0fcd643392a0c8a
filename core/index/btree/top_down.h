// The textbook's insertion and deletion for a B-tree of minimum degree t. Each makes one pass down
// and prepares every node before entering it, so neither ever has to go back up.
#pragma once

#include <optional>

#include "index/tree/reshaper.h"

namespace keyleaf::index::btree {

template <typename Keys>
class TopDown {
  using Node = index::Node<Keys>;
  using Entry = index::Entry<Keys>;
  using Pair = Reshaper<Keys>::Pair;

 public:
  TopDown(Context& context, Reshaper<Keys>& reshaper)
      : context_(context), reshaper_(reshaper), degree_(context.layout.order / 2) {}

  // The key is absent. Full nodes are split on the way down.
  void insert(const Entry& entry) {
    Node node = root();
    if (is_full(node)) node = reshaper_.grow(reshaper_.split(node, degree_ - 1));
    while (!node.is_leaf()) {
      const Slot slot = node.find(entry.key).slot;
      Node child = child_of(node, slot);
      if (is_full(child)) {
        node.insert(slot, reshaper_.split(child, degree_ - 1));
        if (node.key(slot) < entry.key) child = child_of(node, slot + 1);
      }
      node = std::move(child);
    }
    node.insert(node.find(entry.key).slot, entry);
  }

  // The key is present. Nodes at the minimum are refilled on the way down.
  void erase(Keys::View key) {
    Node node = root();
    while (!node.is_leaf()) {
      const Position position = node.find(key);
      if (!position.found) {
        node = enter(node, position.slot);
        continue;
      }
      Node left = reshaper_.child(node, position.slot);
      if (can_spare(left)) return replace(node, position.slot, take_edge(std::move(left), true));
      Node right = reshaper_.child(node, position.slot + 1);
      if (can_spare(right)) return replace(node, position.slot, take_edge(std::move(right), false));
      merge({node, position.slot, left, right});
      node = std::move(left);
    }
    const Position position = node.find(key);
    if (!position.found) fail_misplaced(node.id());
    node.erase(position.slot);
  }

 private:
  // The seek that came before has counted the nodes on the way to the key as read.
  Node root() { return Node::fetch(context_, context_.state.root, context_.state.depth - 1); }
  Node child_of(const Node& node, Slot index) {
    return Node::fetch(context_, node.child(index), node.level() - 1);
  }

  bool is_full(const Node& node) const { return node.count() >= 2 * degree_ - 1; }
  bool can_spare(const Node& node) const { return node.count() >= degree_; }

  // Returns the node that holds the child's keys, having made sure that it can spare one.
  Node enter(Node& parent, Slot index) {
    Node child = child_of(parent, index);
    if (can_spare(child)) return child;
    auto sibling = reshaper_.choose_sibling(
        parent, index, [&](const auto& candidate) { return can_spare(candidate.node); });
    if (!sibling) return child;
    const Pair pair = sibling->pair_with(parent, child);
    if (!sibling->lends) {
      merge(pair);
      return std::move(pair.left);
    }
    const Slot cut = sibling->is_left ? pair.left.count() - 1 : pair.left.count() + 1;
    replace(parent, pair.slot, reshaper_.borrow(pair, cut));
    return child;
  }

  void merge(const Pair& pair) {
    reshaper_.merge(pair);
    reshaper_.shrink_if_hollow(pair.parent);
  }

  // Removes and returns a subtree's last entry, or its first: a predecessor or a successor.
  Entry take_edge(Node node, bool last) {
    while (!node.is_leaf()) {
      ++context_.counters.page_reads;
      node = enter(node, last ? node.count() : 0);
    }
    if (node.count() == 0) fail_misplaced(node.id());
    const Slot slot = last ? node.count() - 1 : 0;
    const Entry taken = taken_.hold(node.entry(slot));
    node.erase(slot);
    return taken;
  }

  static void replace(Node& node, Slot slot, Entry entry) {
    entry.child = node.child(slot + 1);
    node.erase(slot);
    node.insert(slot, entry);
  }

  Context& context_;
  Reshaper<Keys>& reshaper_;
  Slot degree_;
  EntryCopy<Keys> taken_;
};

}  // namespace keyleaf::index::btree
