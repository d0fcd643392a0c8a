// How full a tree's nodes must be, where M is the order.
//
// With an order, a node has at most M - 1 keys. Below the root, a B+ tree's leaf has at least
// floor(M/2) keys, and any other node at least ceil(M/2) - 1. Without an order, a node below the
// root is at least a quarter full. With lazy deletion there is no minimum.
#pragma once

#include "index/tree/node.h"

namespace keyleaf::index {

// Whether the separator between two nodes like this one is moved out of them. Between the leaves
// of a B+ tree it is only a copy.
template <typename Keys>
bool lifts(const Layout& layout, const Node<Keys>& node) {
  return layout.kind == IndexKind::kBTree || !node.is_leaf();
}

template <typename Keys>
bool holds_records(const Layout& layout, const Node<Keys>& node) {
  return layout.kind == IndexKind::kBTree || node.is_leaf();
}

template <typename Keys>
Slot min_keys(const Layout& layout, const Node<Keys>& node) {
  return lifts(layout, node) ? (layout.order + 1) / 2 - 1 : layout.order / 2;
}

template <typename Keys>
bool is_underfull(const Layout& layout, const Node<Keys>& node) {
  return layout.order != 0 ? node.count() < min_keys(layout, node)
                           : node.used_bytes() < layout.capacity / 4;
}

}  // namespace keyleaf::index
