// Keeps the runs of empty leaves that lazy deletion leaves behind short, since whatever looks for
// the next record has to walk along them. It moves no record, and counts no read.
#pragma once

#include <optional>

#include "index/bplus/descent.h"
#include "index/tree/reshaper.h"
#include "keyleaf/limits.h"

namespace keyleaf::index::bplus {

template <typename Keys>
class Pruner {
  using Node = index::Node<Keys>;

 public:
  Pruner(Context& context, Reshaper<Keys>& reshaper) : context_(context), reshaper_(reshaper) {}

  // The key leads to a leaf that has just been emptied, and which may have joined two runs.
  void prune(Keys::View key) {
    while (std::optional<Path> path = surplus_leaf(key)) remove(*path);
  }

 private:
  // The first leaf too many in the run at the key's leaf, or just after it.
  std::optional<Path> surplus_leaf(Keys::View key) {
    Path path = path_to<Keys>(context_, key);
    if (path.empty()) return std::nullopt;
    for (std::size_t run = run_ending_at(leaf_at(path)); run <= limits::kMaxEmptyLeaves; ++run) {
      if (!advance(path) || leaf_at(path).count() > 0) return std::nullopt;
    }
    return path;
  }

  // Stops counting once the run is too long.
  static std::size_t run_ending_at(Node leaf) {
    std::size_t run = 0;
    while (leaf.count() == 0) {
      if (++run > limits::kMaxEmptyLeaves || leaf.previous() == PageId::kNone) break;
      leaf.turn_to(leaf.previous(), 0);
    }
    return run;
  }

  // The inner node in which the path takes its last step.
  Node last_on(const Path& path) {
    return Node::fetch(context_, path.last().page, context_.state.depth - path.size());
  }

  Node leaf_at(const Path& path) {
    return Node::fetch(context_, last_on(path).child(path.last().child), 0);
  }

  // To the next leaf, if there is one.
  bool advance(Path& path) {
    while (!path.empty() && path.last().child == last_on(path).count()) path.pop();
    if (path.empty()) return false;
    const Step step = path.pop();
    path.push({step.page, step.child + 1});
    while (path.size() + 1 < context_.state.depth) {
      path.push({last_on(path).child(path.last().child), 0});
    }
    return true;
  }

  // With the ancestors that have no other child. A sibling takes over their range of keys.
  void remove(Path& path) {
    reshaper_.unlink(leaf_at(path));
    while (last_on(path).count() == 0) {
      if (path.size() == 1) fail_misplaced(path.last().page);
      reshaper_.destroy(last_on(path));
      path.pop();
    }
    Node parent = last_on(path);
    const Slot child = path.last().child;
    if (child == 0) parent.set_first_child(parent.child(1));
    parent.erase(child == 0 ? 0 : child - 1);

    for (const IndexState& state = context_.state; state.depth > 1;) {
      const Node root = Node::fetch(context_, state.root, state.depth - 1);
      if (root.count() > 0) break;
      reshaper_.shrink_if_hollow(root);
    }
  }

  Context& context_;
  Reshaper<Keys>& reshaper_;
};

}  // namespace keyleaf::index::bplus
