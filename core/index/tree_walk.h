// The part of checking that all trees share: a depth-first walk that verifies the order of keys.
#pragma once

#include <optional>
#include <vector>

#include "index/inspection.h"
#include "index/node.h"

namespace keyleaf::index {

// Calls `check_node` on each node that can be reached, so that the leaves come in key order.
// `separators_are_records` says whether a separator's key is barred from its right subtree.
template <typename Keys, typename CheckNode>
void walk_tree(Context& context, Inspection& inspection, bool separators_are_records,
               CheckNode check_node) {
  using Limit = std::optional<typename Keys::Owned>;
  struct Subtree {
    PageId root;
    unsigned level;
    Limit low;
    Limit high;
  };

  std::vector<Subtree> pending{{context.state.root, context.state.depth - 1, {}, {}}};
  while (!pending.empty()) {
    const Subtree subtree = std::move(pending.back());
    pending.pop_back();
    std::optional<storage::Page> page = inspection.visit(subtree.root);
    if (!page) continue;
    const Node<Keys> node(context, std::move(*page), subtree.level);

    for (Slot slot = 0; slot < node.count(); ++slot) {
      const auto key = node.key(slot);
      const bool above_low =
          !subtree.low || *subtree.low < key || (*subtree.low == key && !separators_are_records);
      inspection.expect(slot == 0 || node.key(slot - 1) < key, node.id(), "has keys out of order");
      inspection.expect(above_low && (!subtree.high || key < *subtree.high), node.id(),
                        "has a key that its parent's separators exclude");
      inspection.expect(node.head_is_right(slot), node.id(), "has a head that belies its key");
    }
    check_node(node);

    for (Slot child = node.count() + 1; !node.is_leaf() && child-- > 0;) {
      pending.push_back({node.child(child), subtree.level - 1,
                         child == 0 ? subtree.low : Limit(node.key(child - 1)),
                         child == node.count() ? subtree.high : Limit(node.key(child))});
    }
  }
}

}  // namespace keyleaf::index
