// The part of checking that all trees share: a depth-first walk that verifies order and fill.
#pragma once

#include <optional>
#include <vector>

#include "index/inspection.h"
#include "index/tree/fill.h"

namespace keyleaf::index {

// A node that is yet to be checked, and the separators on either side of it.
template <typename Keys>
struct Subtree {
  using Limit = std::optional<typename Keys::Owned>;

  PageId root;
  unsigned level;
  Limit low;
  Limit high;
};

template <typename Keys>
void check_order(const Layout& layout, const Node<Keys>& node, const Subtree<Keys>& subtree,
                 Inspection& inspection) {
  const auto& [root, level, low, high] = subtree;
  for (Slot slot = 0; slot < node.count(); ++slot) {
    const auto key = node.key(slot);
    const bool above_low = !low || *low < key || (*low == key && layout.kind == IndexKind::kBPlus);
    inspection.expect(slot == 0 || node.key(slot - 1) < key, root, "has keys out of order");
    inspection.expect(above_low && (!high || key < *high), root,
                      "has a key that its parent's separators exclude");
    inspection.expect(node.head_is_right(slot), root, "has a head that belies its key");
  }
}

template <typename Keys>
void check_fill(const Context& context, const Node<Keys>& node, Inspection& inspection) {
  const Layout& layout = context.layout;
  inspection.expect(layout.order == 0 || node.count() <= layout.max_entries, node.id(),
                    "has more keys than the order allows");
  if (layout.lazy_delete) return;
  if (node.id() == context.state.root) {
    inspection.expect(node.is_leaf() || node.count() > 0, node.id(), "is a root with one child");
    return;
  }
  const bool exempt = layout.order == 0 && !lifts(layout, node) && node.next() == PageId::kNone;
  inspection.expect(exempt ? node.count() > 0 : !is_underfull(layout, node), node.id(),
                    "is below the minimum fill");
}

template <typename Keys>
void check_records(const Node<Keys>& node, Inspection& inspection) {
  ++inspection.found().record_pages;
  for (Slot slot = 0; slot < node.count(); ++slot) {
    inspection.found().record_bytes += Node<Keys>::bytes_in_leaf(node.entry(slot));
    inspection.visit_record(node.id(), Key(node.key(slot)), node.payload(slot));
  }
}

// Also shows the leaves that can be reached to `check_leaf`, in key order.
template <typename Keys, typename CheckLeaf>
void walk_tree(Context& context, Inspection& inspection, CheckLeaf check_leaf) {
  using Limit = Subtree<Keys>::Limit;
  std::vector<Subtree<Keys>> pending{{context.state.root, context.state.depth - 1, {}, {}}};
  while (!pending.empty()) {
    const Subtree<Keys> subtree = std::move(pending.back());
    pending.pop_back();
    std::optional<storage::Page> page = inspection.visit(subtree.root);
    if (!page) continue;
    const Node<Keys> node(context, std::move(*page), subtree.level);
    check_order(context.layout, node, subtree, inspection);
    check_fill(context, node, inspection);
    if (holds_records(context.layout, node)) check_records(node, inspection);
    if (node.is_leaf()) check_leaf(node);

    for (Slot child = node.count() + 1; !node.is_leaf() && child-- > 0;) {
      pending.push_back({node.child(child), subtree.level - 1,
                         child == 0 ? subtree.low : Limit(node.key(child - 1)),
                         child == node.count() ? subtree.high : Limit(node.key(child))});
    }
  }
}

}  // namespace keyleaf::index
