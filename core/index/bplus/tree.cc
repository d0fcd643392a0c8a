// The B+ tree. invariants.h says what it keeps true, and balancer.h how.
#include <array>
#include <optional>

#include "index/bplus/balancer.h"
#include "index/bplus/check.h"
#include "index/bplus/descent.h"
#include "index/bplus/leaf_iterator.h"
#include "index/structure.h"

namespace keyleaf::index {
namespace bplus {
namespace {

template <typename Keys>
class Tree final : public Structure {
  using Node = index::Node<Keys>;

 public:
  explicit Tree(Context& context) : context_(context), state_(context.state), balancer_(context) {}

  void create() override {
    state_.root = Node::create(context_, 0).id();
    state_.depth = 1;
    state_.record_pages = 1;
  }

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
      remove(leaf, position_.slot, 1);
    }
    const Entry<Keys> entry{key_, payload};
    ++state_.records;
    state_.record_bytes += leaf.bytes_for(entry);
    if (leaf.has_room(entry)) {
      leaf.insert(position_.slot, entry);
      if (position_.found) refill(leaf, key_);  // The new value may be shorter.
      return;
    }
    Path path = begin_reshaping(key_);
    balancer_.insert(path, std::move(leaf), position_.slot, entry);
  }

  void erase() override {
    remove(*leaf_, position_.slot, 1);
    refill(*leaf_, key_);
  }

  // A leaf at a time. Rebalancing moves records about, so each round finds the first that is left.
  void erase_range(const Bounds& bounds,
                   const std::function<void(Key, Payload)>& removing) override {
    for (Cursor cursor{bounds};; cursor.pages_passed = 0) {
      const LeafIterator<Keys> first(context_, cursor);
      if (!first.valid()) return;
      const typename Keys::Owned key(first.leaf().key(first.slot()));
      for (Slot slot = first.slot(); slot < first.stop(); ++slot) {
        removing(Key(first.leaf().key(slot)), first.leaf().payload(slot));
      }
      Node leaf = Node::fetch(context_, first.leaf().id(), 0);
      remove(leaf, first.slot(), first.stop() - first.slot());
      refill(leaf, key);
    }
  }

  bool scan(Cursor& cursor, const Visitor& visit) override {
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
  void remove(Node& leaf, Slot first, Slot count) {
    const std::size_t before = leaf.used_bytes();
    leaf.erase(first, count);
    state_.records -= count;
    state_.record_bytes -= before - leaf.used_bytes();
  }

  // `key` is one that leads to the leaf, whose guard may be taken.
  void refill(Node& leaf, Keys::View key) {
    if (state_.depth == 1 || !is_underfull(context_.layout, leaf)) return;
    Path path = begin_reshaping(key);
    balancer_.refill(path, std::move(leaf));
  }

  Path begin_reshaping(Keys::View key) {
    ahead_is_valid_ = false;
    return path_to<Keys>(context_, key);
  }

  Context& context_;
  IndexState& state_;
  Balancer<Keys> balancer_;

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
  with_key_type<bplus::Tree>(context, use);
}

}  // namespace keyleaf::index
