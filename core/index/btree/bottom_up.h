// Insertion and deletion for the B-trees that the textbook's do not suit. When nodes fill by bytes,
// one that is not full may still have no room for a separator, so it cannot be prepared on the way
// down. And with lazy deletion, any subtree may be empty.
#pragma once

#include <optional>

#include "index/tree/balancer.h"

namespace keyleaf::index::btree {

template <typename Keys>
class BottomUp {
  using Node = index::Node<Keys>;
  using Entry = index::Entry<Keys>;

 public:
  BottomUp(Context& context, Reshaper<Keys>& reshaper)
      : context_(context), reshaper_(reshaper), balancer_(context, reshaper) {}

  // Inserts the entry, or gives it the place of the key `replaced`, wherever that is.
  void put(Entry entry, Keys::View replaced) {
    Path path;
    auto [node, position] = descend(replaced, path);
    if (position.found) {
      entry.child = node.entry(position.slot).child;
      node.erase(position.slot);
    }
    if (!node.has_room(entry)) return balancer_.insert(path, std::move(node), position.slot, entry);
    node.insert(position.slot, entry);
    refill(path, std::move(node));
  }

  // The key is present. In an inner node its predecessor takes its place.
  void erase(Keys::View key) {
    Path path;
    auto [node, position] = descend(key, path);
    if (node.is_leaf()) {
      node.erase(position.slot);
      return refill(path, std::move(node));
    }
    path.push({node.id(), position.slot});
    if (const std::optional<Entry> predecessor = take_last(node, position.slot, path)) {
      return put(*predecessor, key);  // Refilling may have moved the key.
    }
    remove_with_left_subtree(node, position.slot);
  }

 private:
  std::pair<Node, Position> descend(Keys::View key, Path& path) {
    Node node = Node::fetch(context_, context_.state.root, context_.state.depth - 1);
    Position position = node.find(key);
    for (; !position.found && !node.is_leaf(); position = node.find(key)) {
      path.push({node.id(), position.slot});
      node = Node::fetch(context_, node.child(position.slot), node.level() - 1);
    }
    return {std::move(node), position};
  }

  void refill(Path& path, Node node) {
    if (!context_.layout.lazy_delete) balancer_.refill(path, std::move(node));
  }

  // Removes and returns the last entry under a child, if there is any.
  std::optional<Entry> take_last(const Node& parent, Slot child, Path& path) {
    std::optional<Node> holder;  // The lowest node on the right edge that has an entry.
    for (Node node = reshaper_.child(parent, child);;) {
      if (node.count() > 0) holder = Node::fetch(context_, node.id(), node.level());
      if (node.is_leaf()) break;
      path.push({node.id(), node.count()});
      node = reshaper_.child(node, node.count());
    }
    if (!holder) return std::nullopt;

    const Entry last = taken_.hold(holder->entry(holder->count() - 1));
    holder->erase(holder->count() - 1);
    if (holder->is_leaf()) {
      refill(path, std::move(*holder));
    } else {
      destroy_empty(last.child, holder->level() - 1);
    }
    return last;
  }

  void remove_with_left_subtree(Node& node, Slot slot) {
    destroy_empty(node.child(slot), node.level() - 1);
    node.set_child(slot, node.child(slot + 1));
    node.erase(slot);
  }

  // A subtree without entries is a single file of nodes.
  void destroy_empty(PageId id, unsigned top) {
    for (unsigned level = top + 1; level-- > 0;) {
      const Node node = Node::fetch(context_, id, level);
      id = node.child(0);
      reshaper_.destroy(node);
    }
  }

  Context& context_;
  Reshaper<Keys>& reshaper_;
  Balancer<Keys> balancer_;
  EntryCopy<Keys> taken_;
};

}  // namespace keyleaf::index::btree
