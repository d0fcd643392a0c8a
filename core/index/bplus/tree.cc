// The B+ tree.
//
// 1. Records are in the leaves, which are all at level 0 and linked both ways in key order.
// 2. An inner node with n keys has n + 1 children. A key equal to a separator lies to its right.
// 3. Nodes are as full as tree/fill.h says. Without an order the last leaf is exempt, so that
//    ascending inserts can leave full leaves behind.
// 4. An inner root has at least two children.
// 5. With lazy deletion, a delete leaves no run of over limits::kMaxEmptyLeaves empty leaves.
//    Format 1 had no such bound, so longer runs are valid.
#include <array>
#include <optional>

#include "index/bplus/check.h"
#include "index/bplus/descent.h"
#include "index/bplus/leaf_iterator.h"
#include "index/bplus/pruner.h"
#include "index/look_up.h"
#include "index/stored_keys.h"
#include "index/tree/tree_base.h"
#include "index/value_store.h"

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

  // Takes all the keys down together. Each loop asks for what the next one reads, which has arrived
  // by the time a key's turn comes again.
  [[gnu::flatten]] void look_ahead(std::span<const Key> keys) override {
    const auto lanes = std::span(ahead_).first(keys.size());
    Node node = Node::fetch(context_, state_.root, state_.depth - 1);
    const auto visit = [&](PageId id, unsigned level) {
      if (level + 1 < state_.depth) node.turn_to(id, level);
    };
    for (Ahead& ahead : lanes) ahead.node = state_.root;
    for (unsigned level = state_.depth - 1; level > 0; --level) {
      // Higher nodes are few enough to stay cached.
      const bool cold = level == 1;
      for (std::size_t lane = 0; Ahead & ahead : lanes) {
        visit(ahead.node, level);
        ahead.slot = node.find(Keys::view(keys[lane++])).after();
        if (!cold) {
          ahead.node = node.child(ahead.slot);
        } else if (ahead.slot > 0) {
          node.prefetch_slot(ahead.slot - 1);
        }
      }
      if (cold) choose_leaves(lanes, node, visit);
      for (const Ahead& ahead : lanes)
        context_.pages.template prefetch<kCacheLineBytes>(ahead.node);
    }
    for (const Ahead& ahead : lanes)
      context_.pages.template prefetch<kNodePrefetchBytes>(ahead.node);
    for (std::size_t lane = 0; Ahead & ahead : lanes) {
      visit(ahead.node, 0);
      ahead.slot = node.guess(Keys::view(keys[lane++]));
      if (ahead.slot < node.count()) node.prefetch_cell(ahead.slot);
    }
    known_ = Known::kSlots;
  }

  [[gnu::flatten]] std::optional<Payload> seek(Key key, std::size_t lane) override {
    key_ = Keys::view(key);
    context_.counters.page_reads += state_.depth;
    const Known known = lane == kNoLane ? Known::kNothing : known_;
    if (known == Known::kNothing) {
      leaf_.emplace(leaf_for<Keys>(context_, key_));
    } else if (leaf_) {
      leaf_->turn_to(ahead_[lane].node, 0);
    } else {
      leaf_.emplace(Node::fetch(context_, ahead_[lane].node, 0));
    }
    position_ =
        leaf_->find_from(known == Known::kSlots ? ahead_[lane].slot : leaf_->guess(key_), key_);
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
    known_ = std::min(known_, Known::kLeaves);
    if (!leaf.has_room(entry)) {
      Path path = begin_reshaping(key_);
      return balancer_.share_or_split(path, take_leaf(), position_.slot, entry);
    }
    leaf.insert(position_.slot, entry);
    if (position_.found) refill(key_);  // The new value may be shorter.
  }

  void erase() override {
    remove(*leaf_, position_.slot, position_.slot + 1);
    refill(key_);
  }

  // A leaf at a time. Rebalancing moves records about, so each round finds the first that is left.
  void erase_range(const Bounds& bounds, const Tree::Removing& removing) override {
    for (Cursor cursor{bounds};; cursor.pages_passed = 0) {
      const LeafIterator<Keys> first(context_, cursor);
      if (!first.valid()) return;
      Node& leaf = leaf_.emplace(Node::fetch(context_, first.leaf().id(), 0));
      for (Slot slot = first.slot(); slot < first.stop(); ++slot) {
        removing(Key(leaf.key(slot)), leaf.payload(slot));
      }
      cursor.bounds.lower = Bound{OwnedKey(Key(leaf.key(first.slot())))};
      remove(leaf, first.slot(), first.stop());
      refill(Keys::view(cursor.bounds.lower->key.view()));
    }
  }

  [[gnu::flatten]] bool scan(Cursor& cursor, const Structure::Visitor& visit) override {
    LeafIterator<Keys> records(context_, cursor);
    std::array<Row, kRowsAtOnce> rows;
    for (bool wanted = true; wanted && records.valid();) wanted = records.visit_some(visit, rows);
    records.save();
    return records.valid();
  }

  void check(Inspection& inspection) override { check_tree<Keys>(context_, inspection); }

 private:
  static constexpr std::size_t kRowsAtOnce = 40;

  // How much of what look_ahead() found is still true.
  enum class Known : std::uint8_t { kNothing, kLeaves, kSlots };

  struct Ahead {
    PageId node;
    Slot slot;  // As Node::guess() has it.
  };

  // Each lane is at a leaf's parent, and knows which child it wants.
  static void choose_leaves(std::span<Ahead> lanes, Node& parent, const auto& visit) {
    for (const Ahead& ahead : lanes) {
      visit(ahead.node, 1);
      if (ahead.slot > 0) parent.prefetch_cell(ahead.slot - 1);
    }
    for (Ahead& ahead : lanes) {
      visit(ahead.node, 1);
      ahead.node = parent.child(ahead.slot);
    }
  }

  void remove(Node& leaf, Slot begin, Slot end) {
    known_ = std::min(known_, Known::kLeaves);
    for (Slot slot = begin; slot < end; ++slot) this->count_out(leaf.entry(slot));
    leaf.erase(begin, end - begin);
  }

  // `key` is one that leads to the leaf.
  void refill(Keys::View key) {
    const Layout& layout = context_.layout;
    if (state_.depth == 1 || !is_underfull(layout, *leaf_)) return;
    if (layout.lazy_delete) return prune(key);
    Path path = begin_reshaping(key);
    balancer_.refill(path, take_leaf());
  }

  void prune(Keys::View key) {
    if (leaf_->count() > 0) return;
    known_ = Known::kNothing;
    leaf_.reset();
    Pruner<Keys>(context_, this->reshaper_).prune(key);
  }

  Path begin_reshaping(Keys::View key) {
    known_ = Known::kNothing;
    return path_to<Keys>(context_, key);
  }

  Node take_leaf() { return *std::exchange(leaf_, std::nullopt); }

  // From the last look_ahead().
  std::array<Ahead, kLanes> ahead_{};
  Known known_ = Known::kNothing;

  // From the last seek().
  Keys::View key_{};
  std::optional<Node> leaf_;
  Position position_;
};

}  // namespace
}  // namespace bplus

template <typename Keys>
[[gnu::flatten]] bool look_up_in_bplus_tree(Context& context, typename Keys::View key,
                                            std::string& value) {
  context.counters.page_reads += context.state.depth;
  const Node<Keys> leaf = bplus::leaf_for<Keys>(context, key);
  const Position position = leaf.find(key);
  if (position.found) copy_value(context, leaf.payload(position.slot), value);
  return position.found;
}

template bool look_up_in_bplus_tree<IntegerKeys>(Context&, IntegerKeys::View, std::string&);
template bool look_up_in_bplus_tree<ByteKeys>(Context&, ByteKeys::View, std::string&);

// NOLINTNEXTLINE(misc-no-recursion): a base has no path.
[[gnu::flatten]] std::optional<bool> look_up_by_path(Context& context, const Key& key,
                                                     std::string& value) {
  thread_local std::string sortable;
  sortable.clear();
  append_sortable(sortable, context.layout.user_key_type, key);
  const Node<ByteKeys> leaf = bplus::leaf_for<ByteKeys>(context, sortable);
  const Slot first = leaf.find(sortable).slot;
  if (first == leaf.count()) return std::nullopt;
  context.counters.page_reads += context.state.depth;
  if (!leaf.key(first).starts_with(sortable)) return false;
  const Key base_key = base_key_of(context.layout, Key(leaf.key(first)));
  return look_up(*context.base, base_key, value) ? std::optional(true) : std::nullopt;
}

void with_bplus_tree(Context& context, Callback<Structure> use) {
  with_key_type<bplus::BPlusTree>(context, use);
}

}  // namespace keyleaf::index
