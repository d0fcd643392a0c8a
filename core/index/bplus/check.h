// Verifies the invariants listed in invariants.h.
#pragma once

#include "index/bplus/invariants.h"
#include "index/tree_walk.h"

namespace keyleaf::index::bplus {

template <typename Keys>
void check_fill(const Context& context, const Node<Keys>& node, Inspection& inspection) {
  const Layout& layout = context.layout;
  inspection.expect(layout.order == 0 || node.count() <= layout.max_entries, node.id(),
                    "has more keys than the order allows");
  if (node.id() == context.state.root) {
    inspection.expect(node.is_leaf() || node.count() > 0, node.id(), "is a root with one child");
    return;
  }
  const bool exempt = layout.order == 0 && node.is_leaf() && node.next() == PageId::kNone;
  inspection.expect(exempt ? node.count() > 0 : !is_underfull(layout, node), node.id(),
                    "is below the minimum fill");
}

template <typename Keys>
void check_tree(Context& context, Inspection& inspection) {
  PageId last_leaf = PageId::kNone;
  PageId promised_next = PageId::kNone;
  walk_tree<Keys>(context, inspection, false, [&](const Node<Keys>& node) {
    check_fill(context, node, inspection);
    if (!node.is_leaf()) return;

    const bool linked =
        node.previous() == last_leaf && (last_leaf == PageId::kNone || promised_next == node.id());
    inspection.expect(linked || !inspection.complete(), node.id(),
                      "is not linked with the leaf before it");
    last_leaf = node.id();
    promised_next = node.next();

    ++inspection.found().record_pages;
    inspection.found().record_bytes += node.used_bytes();
    for (Slot slot = 0; slot < node.count(); ++slot) {
      inspection.visit_record(node.id(), Key(node.key(slot)), node.payload(slot));
    }
  });
  inspection.expect(promised_next == PageId::kNone || !inspection.complete(), last_leaf,
                    "is the last leaf, but links to another");
}

}  // namespace keyleaf::index::bplus
