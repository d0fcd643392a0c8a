// The moves that change a tree's shape. When to make them is for the caller to decide.
//
// A separator that a move returns lasts until the next move. Its child is the right-hand node.
#pragma once

#include <optional>
#include <string>

#include "index/tree/fill.h"
#include "index/tree/run.h"

namespace keyleaf::index {

template <typename Keys>
class Reshaper {
  using Node = index::Node<Keys>;
  using Entry = index::Entry<Keys>;

 public:
  // In place of a position: wherever shares the bytes most evenly.
  static constexpr std::size_t kEvenly = std::numeric_limits<std::size_t>::max();

  explicit Reshaper(Context& context) : context_(context), layout_(context.layout) {}

  // Two adjacent nodes, and the slot of their separator in the parent.
  struct Pair {
    Node& parent;
    Slot slot;
    Node& left;
    Node& right;
  };

  // The neighbour with which a node that is short of entries is to be mended.
  struct Sibling {
    Node node;
    Slot slot;  // Of their separator.
    bool is_left;
    bool lends = false;  // Or else they merge.

    Pair pair_with(Node& parent, Node& poor) {
      return {parent, slot, is_left ? node : poor, is_left ? poor : node};
    }
  };

  Node create(unsigned level) {
    Node node = Node::create(context_, level);
    if (holds_records(layout_, node)) ++context_.state.record_pages;
    return node;
  }

  void destroy(const Node& node) {
    if (holds_records(layout_, node)) --context_.state.record_pages;
    context_.pages.free(node.id());
  }

  // Counts as a read.
  Node child(const Node& parent, Slot index) {
    ++context_.counters.page_reads;
    return Node::fetch(context_, parent.child(index), parent.level() - 1);
  }

  // The left one if it can lend, else the right one if it can, else the left one if there is one.
  // Borrowing comes first because it leaves the parent's count unchanged.
  template <typename CanLend>
  std::optional<Sibling> choose_sibling(const Node& parent, Slot index, CanLend can_lend) {
    std::optional<Sibling> chosen;
    for (const Slot other : {index - 1, index + 1}) {
      if (other > parent.count()) continue;  // Which includes the one before the first.
      Sibling sibling{child(parent, other), std::min(index, other), other < index};
      sibling.lends = can_lend(sibling);
      if (sibling.lends) return sibling;
      if (!chosen) chosen = std::move(sibling);
    }
    return chosen;
  }

  // Splits a node, in which `extra` is to go at the slot, so that it keeps `cut` entries.
  Entry split(Node& left, std::size_t cut, const Entry* extra = nullptr, Slot slot = 0) {
    ++context_.counters.splits;
    run_.start(layout_);
    run_.add(left, 0, slot);
    if (extra != nullptr) run_.add(*extra);
    run_.add(left, slot, left.count());
    Node right = create(left.level());
    if (!lifts(layout_, left)) link_after(left, right);
    return deal(left, right, cut);
  }

  // Moves entries between the two so that the left has `cut`. The parent is left to the caller.
  Entry borrow(const Pair& pair, std::size_t cut) {
    ++context_.counters.borrows;
    gather(pair);
    return deal(pair.left, pair.right, cut);
  }

  // Deals the entries of two leaves of a B+ tree out evenly, with `extra` at a position among them.
  // It counts as a borrow. If they would not fit, it changes nothing.
  std::optional<Entry> share(Node& left, Node& right, const Entry& extra, std::size_t position) {
    run_.start(layout_);
    run_.add(left, 0, left.count());
    run_.add(right, 0, right.count());
    run_.insert(position, extra);
    const auto [cut, larger_bytes] = run_.even_cut(left, false);
    if (larger_bytes > layout_.capacity) return std::nullopt;
    ++context_.counters.borrows;
    return deal(left, right, cut);
  }

  // Into the left.
  void merge(const Pair& pair) {
    ++context_.counters.merges;
    gather(pair);
    pair.left.assign(run_.from(0));
    if (!lifts(layout_, pair.left)) link(pair.left, pair.right.next());
    pair.parent.erase(pair.slot);
    destroy(pair.right);
  }

  // Puts a new root over the old one and the separator's child.
  Node grow(const Entry& separator) {
    Node root = create(context_.state.depth++);
    root.set_first_child(std::exchange(context_.state.root, root.id()));
    root.insert(0, separator);
    return root;
  }

  // A root that is left with one child gives way to it.
  void shrink_if_hollow(const Node& node) {
    if (node.id() != context_.state.root || node.is_leaf() || node.count() > 0) return;
    context_.state.root = node.child(0);
    --context_.state.depth;
    destroy(node);
  }

  void link_after(Node& leaf, Node& fresh) {
    link(fresh, leaf.next());
    fresh.set_previous(leaf.id());
    leaf.set_next(fresh.id());
  }

  // Destroys a leaf of a B+ tree, and links its neighbours. The parent is left to the caller.
  void unlink(const Node& leaf) {
    if (leaf.previous() != PageId::kNone) {
      Node::fetch(context_, leaf.previous(), 0).set_next(leaf.next());
    }
    if (leaf.next() != PageId::kNone) {
      Node::fetch(context_, leaf.next(), 0).set_previous(leaf.previous());
    }
    destroy(leaf);
  }

  // For the leaves of a B+ tree. Any key between them will do, and short ones keep the tree flat.
  Keys::View separator_between(Keys::View last, Keys::View first) const {
    if constexpr (Keys::kAreBytes) {
      if (layout_.order == 0) return first.substr(0, common_prefix(last, first) + 1);
    }
    return first;
  }

 private:
  // A lifted separator comes back down, to head the right node's first child.
  void gather(const Pair& pair) {
    run_.start(layout_);
    run_.add(pair.left, 0, pair.left.count());
    if (lifts(layout_, pair.left)) {
      run_.add({pair.parent.key(pair.slot), pair.parent.payload(pair.slot), pair.right.child(0)});
    }
    run_.add(pair.right, 0, pair.right.count());
  }

  Entry deal(Node& left, Node& right, std::size_t cut) {
    const bool lifted = lifts(layout_, left);
    if (cut == kEvenly) cut = run_.even_cut(left, lifted).position;
    if (cut == 0 || cut >= run_.size()) fail_misplaced(left.id());
    left.assign(run_.before(cut));
    right.assign(run_.from(lifted ? cut + 1 : cut));
    const Entry& middle = run_[cut];
    if (!lifted)
      return separator_.hold({separator_between(run_[cut - 1].key, middle.key), {}, right.id()});
    right.set_first_child(middle.child);
    return separator_.hold({middle.key, middle.payload, right.id()});
  }

  void link(Node& leaf, PageId next) {
    leaf.set_next(next);
    if (next == PageId::kNone) return;
    ++context_.counters.page_reads;
    Node::fetch(context_, next, 0).set_previous(leaf.id());
  }

  Context& context_;
  const Layout& layout_;
  Run<Keys> run_;
  EntryCopy<Keys> separator_;
};

}  // namespace keyleaf::index
