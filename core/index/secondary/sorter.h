// Sorts any number of short strings in bounded memory.
//
// Whenever the memory is full, its strings are sorted and written out as a run. A run is a chain of
// pages of the index that is being built, so the cache decides whether it ever reaches the disk,
// and a build that fails gives it up with the rest. Its pages are freed as they are read.
//
//   page:  | type | zero | bytes used u16 | next u32 | a size u16 and that many bytes ... |
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "index/context.h"

namespace keyleaf::index {

class Sorter {
 public:
  using Visitor = std::function<void(std::string_view)>;

  Sorter(Context& context, std::size_t memory_bytes)
      : context_(context), memory_bytes_(memory_bytes) {}

  // Of up to half a page.
  void add(std::string_view bytes);
  // Visits them all in ascending order, and leaves no page behind.
  void drain(const Visitor& visit);

 private:
  struct Item {
    std::uint64_t head;  // The first bytes, which settle most comparisons.
    std::uint32_t offset;
    std::uint32_t size;
  };

  std::string_view bytes_of(const Item& item) const { return {&bytes_[item.offset], item.size}; }
  void drain_memory(const Visitor& visit);
  void write_run(const std::function<void(const Visitor&)>& source);
  // Takes the first runs.
  void merge(std::size_t runs, const Visitor& visit);

  Context& context_;
  std::size_t memory_bytes_;
  std::vector<Item> items_;
  std::string bytes_;
  std::deque<PageId> runs_;
};

}  // namespace keyleaf::index
