// The B+ tree's invariants, where M is the order:
//
// 1. Records are in the leaves, which are all at level 0 and linked both ways in key order.
// 2. An inner node with n keys has n + 1 children. A key equal to a separator lies to its right.
// 3. With an order, a node has at most M - 1 keys. Below the root, a leaf has at least floor(M/2)
//    keys, and an inner node at least ceil(M/2) children.
// 4. Without one, a node below the root is at least a quarter full. The last leaf is exempt, so
//    that ascending inserts can leave full leaves behind.
// 5. An inner root has at least two children.
#pragma once

#include "index/node.h"

namespace keyleaf::index::bplus {

inline Slot min_keys(const Layout& layout, bool leaf) {
  return leaf ? layout.order / 2 : (layout.order + 1) / 2 - 1;
}

template <typename Keys>
bool is_underfull(const Layout& layout, const Node<Keys>& node) {
  return layout.order != 0 ? node.count() < min_keys(layout, node.is_leaf())
                           : node.used_bytes() < layout.capacity / 4;
}

}  // namespace keyleaf::index::bplus
