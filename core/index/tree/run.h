// A sorted run of entries, copied out of their nodes. Splitting, merging and borrowing all gather
// entries into a run, and deal them out again.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include "index/tree/node.h"

namespace keyleaf::index {

template <typename Keys>
class Run {
 public:
  void start(const Layout& layout) {
    entries_.clear();
    // Two nodes and an entry between them. It never grows, so the views stay valid.
    bytes_.resize(3 * layout.page_bytes);
    used_ = 0;
  }

  void add(Entry<Keys> entry) {
    if constexpr (Keys::kAreBytes) entry.key = keep(entry.key);
    entry.payload.bytes = keep(entry.payload.bytes);
    entries_.push_back(entry);
  }

  void insert(std::size_t position, const Entry<Keys>& entry) {
    add(entry);
    const auto later = std::span(entries_).subspan(position);
    std::ranges::rotate(later, later.end() - 1);
  }

  // The node's entries [begin, end).
  void add(const Node<Keys>& node, Slot begin, Slot end) {
    for (Slot slot = begin; slot < end; ++slot) add(node.entry(slot));
  }

  std::size_t size() const { return entries_.size(); }
  const Entry<Keys>& operator[](std::size_t position) const { return entries_[position]; }
  std::span<const Entry<Keys>> before(std::size_t end) const { return {entries_.data(), end}; }
  std::span<const Entry<Keys>> from(std::size_t begin) const {
    return std::span(entries_).subspan(begin);
  }

  struct Cut {
    std::size_t position = 0;
    std::size_t larger_bytes = std::numeric_limits<std::size_t>::max();  // Of its two sides.
  };

  // The cut that shares the bytes most evenly between two nodes like `node`. With `lifts`, the
  // entry at the cut goes to neither.
  Cut even_cut(const Node<Keys>& node, bool lifts) const {
    std::size_t right = 0;
    for (const Entry<Keys>& entry : entries_) right += node.bytes_for(entry);
    std::size_t left = 0;
    Cut best;
    for (std::size_t cut = 0; cut < size(); ++cut) {
      const std::size_t bytes = node.bytes_for(entries_[cut]);
      const std::size_t larger = std::max(left, lifts ? right - bytes : right);
      if (larger < best.larger_bytes) best = {cut, larger};
      left += bytes;
      right -= bytes;
    }
    return best;
  }

 private:
  std::string_view keep(std::string_view bytes) {
    char* const copy = bytes_.data() + used_;
    store_bytes(copy, bytes);
    used_ += bytes.size();
    return {copy, bytes.size()};
  }

  std::vector<Entry<Keys>> entries_;
  std::vector<char> bytes_;
  std::size_t used_ = 0;
};

}  // namespace keyleaf::index
