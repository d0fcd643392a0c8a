// Builds a tree bottom-up from ascending entries. Only the nodes on the right edge are open, so
// the tree itself is all the state there is, and building can stop and go on at any entry. Until
// finish(), those nodes may be below the minimum fill.
#pragma once

#include <optional>

#include "index/tree/balancer.h"

namespace keyleaf::index {

template <typename Keys>
class Builder {
  using Node = index::Node<Keys>;
  using Entry = index::Entry<Keys>;

 public:
  Builder(Context& context, Reshaper<Keys>& reshaper)
      : context_(context), layout_(context.layout), reshaper_(reshaper) {}

  void append(const Entry& entry, double fill) {
    Node& leaf = leaf_ ? *leaf_ : leaf_.emplace(last_at(0));
    if (takes(leaf, entry, fill)) return leaf.insert(leaf.count(), entry);

    Node fresh = reshaper_.create(0);
    Entry separator{entry.key, entry.payload, fresh.id()};
    if (!lifts(layout_, leaf)) {
      fresh.insert(0, entry);
      reshaper_.link_after(leaf, fresh);
      separator = {
          reshaper_.separator_between(leaf.key(leaf.count() - 1), entry.key), {}, fresh.id()};
    }
    push_up(separator, fill);
    leaf_ = std::move(fresh);
  }

  // From the top, so that each node has a left sibling by the time that it needs one.
  void finish() {
    leaf_.reset();
    for (unsigned level = context_.state.depth - 1; level-- > 0;) {
      Path path;
      Node last = last_at(level, &path);
      Balancer<Keys>(context_, reshaper_).refill(path, std::move(last));
    }
  }

 private:
  Node last_at(unsigned level, Path* path = nullptr) {
    Node node = Node::fetch(context_, context_.state.root, context_.state.depth - 1);
    while (node.level() > level) {
      if (path != nullptr) path->push({node.id(), node.count()});
      node = Node::fetch(context_, node.child(node.count()), node.level() - 1);
    }
    return node;
  }

  bool takes(const Node& node, const Entry& entry, double fill) const {
    if (!node.has_room(entry)) return false;
    const bool by_count = layout_.order != 0;
    const std::size_t after =
        by_count ? node.count() + 1 : node.used_bytes() + node.bytes_for(entry);
    const std::size_t most = by_count ? layout_.max_entries : layout_.capacity;
    return static_cast<double>(after) <= fill * static_cast<double>(most) + 0.5 ||
           is_underfull(layout_, node);
  }

  // Each closed ancestor gets a new right sibling, which begins with one child and no key.
  void push_up(Entry separator, double fill) {
    for (unsigned level = 1; level < context_.state.depth; ++level) {
      Node parent = last_at(level);
      if (takes(parent, separator, fill)) return parent.insert(parent.count(), separator);
      Node sibling = reshaper_.create(level);
      sibling.set_first_child(std::exchange(separator.child, sibling.id()));
    }
    reshaper_.grow(separator);
  }

  Context& context_;
  const Layout& layout_;
  Reshaper<Keys>& reshaper_;
  std::optional<Node> leaf_;  // The last.
};

}  // namespace keyleaf::index
