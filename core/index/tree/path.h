#pragma once

#include <array>

#include "index/structure.h"

namespace keyleaf::index {

// The way from a tree's root down to a node. It holds no page pinned.
class Path {
 public:
  bool empty() const { return size_ == 0; }
  unsigned size() const { return size_; }
  void push(Step step) { steps_[size_++] = step; }
  Step last() const { return steps_[size_ - 1]; }
  Step pop() { return steps_[--size_]; }

 private:
  std::array<Step, kMaxDepth> steps_{};
  unsigned size_ = 0;
};

}  // namespace keyleaf::index
