// The classic B-tree.
//
// 1. Every node holds records, and each key is in exactly one node. The leaves are all at level 0.
// 2. An inner node with n keys has n + 1 children, whose keys lie strictly between its own.
// 3. Nodes are as full as tree/fill.h says: with order M = 2t, from t - 1 to 2t - 1 keys.
// 4. Unless deletion is lazy, an inner root has at least two children.
#include <array>
#include <optional>

#include "index/btree/bottom_up.h"
#include "index/btree/stack_iterator.h"
#include "index/btree/top_down.h"
#include "index/tree/tree_base.h"
#include "index/tree/walk.h"

namespace keyleaf::index {
namespace btree {
namespace {

template <typename Keys>
class BTree final : public TreeBase<Keys> {
  using Node = index::Node<Keys>;
  using TreeBase<Keys>::context_;
  using TreeBase<Keys>::reshaper_;
  using TreeBase<Keys>::state_;

 public:
  explicit BTree(Context& context)
      : TreeBase<Keys>(context), top_down_(context, reshaper_), bottom_up_(context, reshaper_) {}

  // It only warms the processor's caches: a write may reshape any node on its way.
  void look_ahead(std::span<const Key> keys) override {
    std::array<PageId, kLanes> ahead{};
    ahead.fill(state_.root);
    for (unsigned level = state_.depth; level-- > 0;) {
      for (std::size_t lane = 0; lane < keys.size(); ++lane) {
        if (ahead[lane] == PageId::kNone) continue;
        const Node node = Node::fetch(context_, ahead[lane], level);
        const Position position = node.find(Keys::view(keys[lane]));
        if (position.found) node.prefetch_cell(position.slot);
        ahead[lane] = position.found || level == 0 ? PageId::kNone : node.child(position.slot);
        context_.pages.template prefetch<kNodePrefetchBytes>(ahead[lane]);
      }
    }
  }

  std::optional<Payload> seek(Key key, std::size_t /*lane*/) override {
    key_ = Keys::view(key);
    PageId id = state_.root;
    for (unsigned level = state_.depth - 1;; --level) {
      ++context_.counters.page_reads;
      node_.emplace(Node::fetch(context_, id, level));
      position_ = node_->find(key_);
      if (position_.found) return node_->payload(position_.slot);
      if (level == 0) return std::nullopt;
      id = node_->child(position_.slot);
      if (level == 1) context_.pages.template prefetch<kNodePrefetchBytes>(id);
    }
  }

  void put(Payload payload) override {
    const Slot slot = position_.slot;
    if (position_.found) {
      if (node_->overwrite(slot, node_->payload(slot), payload)) return;
      this->count_out(node_->entry(slot));
    }
    const Entry<Keys> entry{key_, payload};
    this->count_in(entry);
    const bool by_order = context_.layout.order != 0;
    if (!position_.found && !by_order && node_->has_room(entry)) return node_->insert(slot, entry);
    node_.reset();
    if (!position_.found && by_order) return top_down_.insert(entry);
    bottom_up_.put(entry, key_);
  }

  void erase() override {
    this->count_out(node_->entry(position_.slot));
    node_.reset();
    if (context_.layout.order != 0 && !context_.layout.lazy_delete) return top_down_.erase(key_);
    bottom_up_.erase(key_);
  }

  void erase_range(const Bounds& bounds, const Tree::Removing& removing) override {
    for (Bounds left = bounds;;) {
      Cursor cursor{left};
      const StackIterator<Keys> first(context_, cursor);
      if (!first.valid()) return;
      left.lower = Bound{OwnedKey(Key(first.node().key(first.slot())))};
      const Key key = left.lower->key.view();
      const std::optional<Payload> payload = seek(key, kNoLane);
      if (!payload) fail_misplaced(first.node().id());
      removing(key, *payload);
      erase();
    }
  }

  bool scan(Cursor& cursor, const Structure::Visitor& visit) override {
    StackIterator<Keys> records(context_, cursor);
    for (bool wanted = true; wanted && records.valid(); records.advance()) {
      const Node& node = records.node();
      wanted = visit_one(visit, {Key(node.key(records.slot())), node.payload(records.slot())});
    }
    return records.valid();
  }

  void check(Inspection& inspection) override {
    walk_tree<Keys>(context_, inspection, [](const Node& /*leaf*/) {});
  }

 private:
  TopDown<Keys> top_down_;
  BottomUp<Keys> bottom_up_;

  // From the last seek(): the node that holds the key, or the leaf that would.
  Keys::View key_{};
  std::optional<Node> node_;
  Position position_;
};

}  // namespace
}  // namespace btree

void with_classic_btree(Context& context, Callback<Structure> use) {
  with_key_type<btree::BTree>(context, use);
}

}  // namespace keyleaf::index
