// The B+ tree.
//
// 1. Records are in the leaves, which are all at level 0 and linked both ways in key order.
// 2. An inner node with n keys has n + 1 children. A key equal to a separator lies to its right.
// 3. Nodes are as full as tree/fill.h says. Without an order the last leaf is exempt, so that
//    ascending inserts can leave full leaves behind.
// 4. An inner root has at least two children.
#include <array>
#include <optional>

#include "index/bplus/check.h"
#include "index/bplus/descent.h"
#include "index/bplus/leaf_iterator.h"
#include "index/tree/tree_base.h"

namespace keyleaf::index {
namespace bplus {
namespace {

template <typename Keys>
class BPlusTree final : public TreeBase<Keys> {
  using Node = index::Node<Keys>;
  using TreeBase<Keys>::balancer_;
  using TreeBase<Keys>::context_;
  using TreeBase<Keys>::state_;

 public:
  explicit BPlusTree(Context& context) : TreeBase<Keys>(context) {}

  // Takes all the keys down one level at a time. By the time a key's turn comes again, the node
  // that was prefetched for it has arrived.
  void look_ahead(std::span<const Key> keys) override {
    ahead_.fill(state_.root);
    for (unsigned level = state_.depth - 1; level > 0; --level) {
      for (std::size_t lane = 0; lane < keys.size(); ++lane) {
        const Node inner = Node::fetch(context_, ahead_[lane], level);
        ahead_[lane] = inner.child(inner.find(Keys::view(keys[lane])).after());
        if (level <= 2) context_.pages.prefetch(ahead_[lane], kNodePrefetchBytes);
      }
    }
    for (std::size_t lane = 0; lane < keys.size(); ++lane) {
      const Node leaf = Node::fetch(context_, ahead_[lane], 0);
      const Slot slot = leaf.guess(Keys::view(keys[lane]));
      if (slot < leaf.count()) leaf.prefetch_cell(slot);
    }
    ahead_is_valid_ = true;
  }

  std::optional<Payload> seek(Key key, std::size_t lane) override {
    key_ = Keys::view(key);
    context_.counters.page_reads += state_.depth;
    leaf_.emplace(lane != kNoLane && ahead_is_valid_ ? Node::fetch(context_, ahead_[lane], 0)
                                                     : leaf_for<Keys>(context_, key_));
    position_ = leaf_->find(key_);
    if (!position_.found) return std::nullopt;
    return leaf_->payload(position_.slot);
  }

  void put(Payload payload) override {
    Node& leaf = *leaf_;
    if (position_.found) {
      if (leaf.overwrite(position_.slot, leaf.payload(position_.slot), payload)) return;
      remove(leaf, position_.slot, position_.slot + 1);
    }
    const Entry<Keys> entry{key_, payload};
    this->count_in(entry);
    if (leaf.has_room(entry)) {
      leaf.insert(position_.slot, entry);
      if (position_.found) refill(leaf, key_);  // The new value may be shorter.
      return;
    }
    Path path = begin_reshaping(key_);
    balancer_.insert(path, std::move(leaf), position_.slot, entry);
  }

  void erase() override {
    remove(*leaf_, position_.slot, position_.slot + 1);
    refill(*leaf_, key_);
  }

  // A leaf at a time. Rebalancing moves records about, so each round finds the first that is left.
  void erase_range(const Bounds& bounds, const Tree::Removing& removing) override {
    for (Cursor cursor{bounds};; cursor.pages_passed = 0) {
      const LeafIterator<Keys> first(context_, cursor);
      if (!first.valid()) return;
      Node leaf = Node::fetch(context_, first.leaf().id(), 0);
      for (Slot slot = first.slot(); slot < first.stop(); ++slot) {
        removing(Key(leaf.key(slot)), leaf.payload(slot));
      }
      cursor.bounds.lower = Bound{OwnedKey(Key(leaf.key(first.slot())))};
      remove(leaf, first.slot(), first.stop());
      refill(leaf, Keys::view(cursor.bounds.lower->key.view()));
    }
  }

  bool scan(Cursor& cursor, const Structure::Visitor& visit) override {
    LeafIterator<Keys> records(context_, cursor);
    for (bool wanted = true; wanted && records.valid(); records.advance()) {
      const Node& leaf = records.leaf();
      wanted = visit(Key(leaf.key(records.slot())), leaf.payload(records.slot()));
    }
    records.save();
    return records.valid();
  }

  void check(Inspection& inspection) override { check_tree<Keys>(context_, inspection); }

 private:
  void remove(Node& leaf, Slot begin, Slot end) {
    for (Slot slot = begin; slot < end; ++slot) this->count_out(leaf.entry(slot));
    leaf.erase(begin, end - begin);
  }

  // `key` is one that leads to the leaf, whose guard may be taken.
  void refill(Node& leaf, Keys::View key) {
    const Layout& layout = context_.layout;
    if (state_.depth == 1 || layout.lazy_delete || !is_underfull(layout, leaf)) return;
    Path path = begin_reshaping(key);
    balancer_.refill(path, std::move(leaf));
  }

  Path begin_reshaping(Keys::View key) {
    ahead_is_valid_ = false;
    return path_to<Keys>(context_, key);
  }

  // From the last look_ahead(): each key's leaf.
  std::array<PageId, kLanes> ahead_{};
  bool ahead_is_valid_ = false;

  // From the last seek().
  Keys::View key_{};
  std::optional<Node> leaf_;
  Position position_;
};

}  // namespace
}  // namespace bplus

void with_bplus_tree(Context& context, Callback<Structure> use) {
  with_key_type<bplus::BPlusTree>(context, use);
}

}  // namespace keyleaf::index
