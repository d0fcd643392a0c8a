// A page of the heap: a slotted page whose heads are record numbers, ascending, and whose cells
// are values. A record keeps its number while its slot and its cell move about.
//
// Pages with room to spare are on lists, linked by `previous` and `next`. The level is 0, or 1 more
// than the number of the page's list.
#pragma once

#include <algorithm>
#include <optional>

#include "index/slotted_page.h"

namespace keyleaf::index {

enum class RecordNumber : std::uint16_t {};

class HeapPage : public SlottedPage<RecordNumber> {
 public:
  static HeapPage fetch(Context& context, PageId id) { return {context, context.pages.fetch(id)}; }
  static HeapPage create(Context& context) { return HeapPage(context); }

  HeapPage(Context& context, storage::Page page) : SlottedPage(context, std::move(page)) {
    require_type(this->page(), PageType::kHeap);
  }

  std::optional<std::size_t> list() const {
    if (header().level > kHeapLists) fail_misplaced(id());
    if (header().level == 0) return std::nullopt;
    return header().level - 1U;
  }
  void set_list(std::optional<std::size_t> list) {
    edit_header().level = static_cast<std::uint8_t>(list ? *list + 1 : 0);
  }

  // The list for pages with as much room as this one.
  std::size_t proper_list() const {
    const std::size_t sixteenths = free_bytes() * 16 / context().layout.capacity;
    return std::clamp<std::size_t>(sixteenths, 3, 8) - 3;
  }

  std::size_t free_bytes() const { return context().layout.capacity - used_bytes(); }
  bool fits(std::string_view value) const {
    return kHeadAndSlotBytes + value.size() <= free_bytes();
  }
  std::span<const RecordNumber> numbers() const { return heads(); }

  Slot slot_of(RecordNumber record) const {
    const auto found = std::ranges::lower_bound(heads(), record);
    if (found == heads().end() || *found != record) fail_misplaced(id());
    return static_cast<Slot>(found - heads().begin());
  }

  std::string_view value(Slot slot) const { return cell(slot).bytes; }

  // Takes the lowest number that is free, which is the first not to equal its slot.
  RecordNumber add(std::string_view value) {
    const auto in_sequence = [&](const RecordNumber& head) {
      return number(head) == &head - heads().data();
    };
    const auto slot =
        static_cast<Slot>(std::ranges::partition_point(heads(), in_sequence) - heads().begin());
    const auto record = static_cast<RecordNumber>(slot);
    store_bytes(insert_cell(slot, record, value.size(), false), value);
    return record;
  }

  static bool is_well_formed(std::span<const char> page) {
    return cells_are_well_formed(page, [](std::string_view /*cell*/) { return true; });
  }

 private:
  explicit HeapPage(Context& context) : SlottedPage(context, context.pages.allocate()) {
    initialise(PageType::kHeap, 0);
  }
};

}  // namespace keyleaf::index
