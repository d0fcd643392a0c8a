// Finding leaves.
#pragma once

#include "index/tree/node.h"
#include "index/tree/path.h"

namespace keyleaf::index::bplus {

// Goes from the root to a leaf, taking the child that `choose` picks in each inner node. In a
// large tree the last two levels are in no cache, and the leaves should not displace their parents.
template <typename Keys, typename Choose>
Node<Keys> descend(Context& context, Choose choose) {
  unsigned level = context.state.depth - 1;
  auto node = Node<Keys>::fetch(context, context.state.root, level);
  while (level > 0) {
    node.turn_to(node.child(choose(node)), --level);
    if (level == 1) node.template prefetch_all<Reuse::kLikely>();
  }
  node.template prefetch_all<Reuse::kNone>();
  return node;
}

template <typename Keys>
Node<Keys> leaf_for(Context& context, typename Keys::View key) {
  return descend<Keys>(context, [&](const Node<Keys>& inner) { return inner.find(key).after(); });
}

// Few operations change more than a leaf, so only those pay for a path, by descending again.
template <typename Keys>
Path path_to(Context& context, typename Keys::View key) {
  Path path;
  descend<Keys>(context, [&](const Node<Keys>& inner) {
    const Slot child = inner.find(key).after();
    path.push({inner.id(), child});
    return child;
  });
  return path;
}

}  // namespace keyleaf::index::bplus
