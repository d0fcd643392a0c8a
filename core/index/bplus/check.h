// Verifies the links between leaves, on top of what all trees are checked for.
#pragma once

#include "index/tree/walk.h"

namespace keyleaf::index::bplus {

template <typename Keys>
void check_tree(Context& context, Inspection& inspection) {
  PageId last_leaf = PageId::kNone;
  PageId promised_next = PageId::kNone;
  walk_tree<Keys>(context, inspection, [&](const Node<Keys>& leaf) {
    const bool linked =
        leaf.previous() == last_leaf && (last_leaf == PageId::kNone || promised_next == leaf.id());
    inspection.expect(linked || !inspection.complete(), leaf.id(),
                      "is not linked with the leaf before it");
    last_leaf = leaf.id();
    promised_next = leaf.next();
  });
  inspection.expect(promised_next == PageId::kNone || !inspection.complete(), last_leaf,
                    "is the last leaf, but links to another");
}

}  // namespace keyleaf::index::bplus
