// The page format that tree nodes, hash buckets and heap pages share.
//
//   | header | head 0 .. head n-1 | slot 0 .. slot n-1 |   free   | cells, in any order |
//
// An entry is a head, a slot and a cell. The heads are a dense array of what a search compares
// first: whole integer keys, four bytes of a byte key, or one byte of a hash. The slot says where
// the cell is. The cell holds the rest, and means nothing at this level.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

#include "index/context.h"
#include "index/page_type.h"
#include "keyleaf/limits.h"
#include "storage/encoding.h"

namespace keyleaf::index {

// An entry's position in its page.
using Slot = std::uint32_t;

struct SlottedHeader {
  PageType type;
  std::uint8_t level;  // A node's height above the leaves, or a bucket's local depth.
  std::uint16_t count;
  std::uint16_t cells_begin;
  std::uint16_t cell_bytes;  // Leaving out the holes that erased cells left.
  std::uint16_t prefix;      // How many leading bytes all of a node's byte keys share.
  std::uint16_t reserved;
  PageId previous;     // Of a leaf, or of a heap page with room.
  PageId next;         // The same, or in a bucket's chain.
  PageId first_child;  // Of an inner node.
};
static_assert(sizeof(SlottedHeader) == 24);

// Offsets have 16 bits, which costs the largest page its last byte.
constexpr std::size_t cells_end(std::size_t page_bytes) {
  return std::min<std::size_t>(page_bytes, 0xFFFF);
}

// An entry's value as its page holds it: the value itself, or a link to where it is.
struct Payload {
  std::string_view bytes;
  bool is_link = false;
};

// A byte key within a cell: | size u16 | bytes |
struct KeyField {
  static constexpr std::size_t kOverhead = sizeof(std::uint16_t);

  static std::string_view read(const char* at) { return {at + kOverhead, load<std::uint16_t>(at)}; }

  static char* write(char* at, std::string_view key) {
    store(at, static_cast<std::uint16_t>(key.size()));
    return store_bytes(at + kOverhead, key);
  }

  static bool fits_in(std::string_view cell) {
    return cell.size() >= kOverhead && read(cell.data()).size() <= cell.size() - kOverhead;
  }
};

template <typename Head>
class SlottedPage {
 public:
  static constexpr std::size_t kHeadAndSlotBytes = sizeof(Head) + 2 * sizeof(std::uint16_t);

  PageId id() const { return page_.id(); }
  Slot count() const { return header().count; }
  // Of all the entries.
  std::size_t used_bytes() const { return count() * kHeadAndSlotBytes + header().cell_bytes; }
  std::size_t entry_bytes(Slot slot) const { return kHeadAndSlotBytes + cell(slot).bytes.size(); }

  PageId previous() const { return header().previous; }
  void set_previous(PageId previous) { edit_header().previous = previous; }
  PageId next() const { return header().next; }
  void set_next(PageId next) { edit_header().next = next; }

  bool has_room_for(std::size_t bytes) const {
    const Layout& layout = context_->layout;
    return layout.order != 0 ? count() < layout.max_entries
                             : used_bytes() + bytes <= layout.capacity;
  }

  // Removes the entries [first, first + n).
  void erase(Slot first, Slot n = 1) {
    SlottedHeader& edited = edit_header();
    for (Slot slot = first; slot < first + n; ++slot) {
      edited.cell_bytes = static_cast<std::uint16_t>(edited.cell_bytes - cell(slot).bytes.size());
    }
    char* const data = edit();
    const Slot before = count();
    const Slot after = before - n;
    move(data, head_offset(first), head_offset(first + n), slot_offset(before, first));
    move(data, slot_offset(after, first), slot_offset(before, first + n),
         slot_offset(before, before));
    edited.count = static_cast<std::uint16_t>(after);
  }

  // Replaces the slot's payload, `old`, in place if the new one has the same size and form.
  bool overwrite(Slot slot, Payload old, Payload fresh) {
    if (old.bytes.size() != fresh.bytes.size() || old.is_link != fresh.is_link) return false;
    store_bytes(edit_cell(slot).last(fresh.bytes.size()).data(), fresh.bytes);
    return true;
  }

  // For a search with nothing else to do meanwhile: asking for every line at once takes less time
  // than learning, miss by miss, which ones it needs.
  template <Reuse kReuse>
  void prefetch_all() const {
    prefetch_bytes<limits::kMinPageBytes, kReuse>(page_.data());
  }

  void prefetch_slot(Slot slot) const { prefetch_line(page_.data() + slot_offset(count(), slot)); }

  void prefetch_cell(Slot slot) const {
    const std::string_view bytes = cell(slot).bytes;
    prefetch_line(bytes.begin());
    prefetch_line(bytes.end() - 1);
  }

 protected:
  // The cell, and whether the payload at its end is a link.
  using Cell = Payload;

  SlottedPage(Context& context, storage::Page page) : context_(&context), page_(std::move(page)) {}

  const Context& context() const { return *context_; }
  const storage::Page& page() const { return page_; }
  void turn_page_to(PageId id) { page_.turn_to(id); }
  const SlottedHeader& header() const { return header_of(page_.data()); }
  SlottedHeader& edit_header() { return *reinterpret_cast<SlottedHeader*>(edit()); }
  Cell cell(Slot slot) const { return cell_of(page_.data(), slot); }
  void set_head(Slot slot, Head head) { store(edit() + head_offset(slot), head); }

  std::span<char> edit_cell(Slot slot) {
    char* const data = edit();
    return {data + stored_slot(data, slot).offset, cell(slot).bytes.size()};
  }

  std::span<const Head> heads() const {
    return {reinterpret_cast<const Head*>(page_.data() + head_offset(0)), count()};
  }

  void initialise(PageType type, unsigned level) {
    edit_header().type = type;
    edit_header().level = static_cast<std::uint8_t>(level);
    reset(0);
  }

  // Discards all entries, and makes room for `count` that fill() must then provide.
  void reset(std::size_t count) {
    require_space(count * kHeadAndSlotBytes <= context_->layout.capacity);
    SlottedHeader& edited = edit_header();
    edited.count = static_cast<std::uint16_t>(count);
    edited.cells_begin = static_cast<std::uint16_t>(cells_end(context_->layout.page_bytes));
    edited.cell_bytes = 0;
  }

  // Sets an entry's head and slot, and returns its new cell for the caller to write.
  char* fill(Slot slot, Head head, std::size_t cell_size, bool is_link) {
    SlottedHeader& edited = edit_header();
    require_space(slot_offset(count(), count()) + cell_size <= edited.cells_begin);
    edited.cells_begin = static_cast<std::uint16_t>(edited.cells_begin - cell_size);
    edited.cell_bytes = static_cast<std::uint16_t>(edited.cell_bytes + cell_size);
    const auto size = static_cast<std::uint16_t>(cell_size | (is_link ? kLinkBit : 0));
    set_head(slot, head);
    store(edit() + slot_offset(count(), slot), StoredSlot{edited.cells_begin, size});
    return edit() + edited.cells_begin;
  }

  // Like fill(), for an entry that goes between the others.
  char* insert_cell(Slot slot, Head head, std::size_t cell_size, bool is_link) {
    require_space(used_bytes() + kHeadAndSlotBytes + cell_size <= context_->layout.capacity);
    char* const data = edit();
    const Slot before = count();
    const Slot after = before + 1;
    if (slot_offset(after, after) + cell_size > header().cells_begin) close_holes();
    move(data, slot_offset(after, slot + 1), slot_offset(before, slot),
         slot_offset(before, before));
    move(data, head_offset(slot + 1), head_offset(slot), slot_offset(before, slot));
    edit_header().count = static_cast<std::uint16_t>(after);
    return fill(slot, head, cell_size, is_link);
  }

  static const SlottedHeader& header_of(const char* data) {
    return *reinterpret_cast<const SlottedHeader*>(data);
  }

  // Whether every cell lies within the page and satisfies `cell_is_whole`.
  template <typename Predicate>
  static bool cells_are_well_formed(std::span<const char> page, Predicate cell_is_whole) {
    const SlottedHeader& header = header_of(page.data());
    const std::size_t end = cells_end(page.size());
    if (slot_offset(header.count, header.count) > header.cells_begin) return false;
    std::size_t total = 0;
    for (Slot slot = 0; slot < header.count && header.cells_begin <= end; ++slot) {
      const StoredSlot stored = stored_slot(page.data(), slot);
      const std::size_t size = stored.size & ~kLinkBit;
      if (stored.offset < header.cells_begin || stored.offset + size > end) return false;
      if (!cell_is_whole(std::string_view(page.data() + stored.offset, size))) return false;
      total += size;
    }
    return total == header.cell_bytes && header.cells_begin + total <= end;
  }

 private:
  struct StoredSlot {
    std::uint16_t offset;
    std::uint16_t size;  // With kLinkBit.
  };
  static constexpr unsigned kLinkBit = 0x8000;

  static std::size_t head_offset(Slot slot) { return sizeof(SlottedHeader) + slot * sizeof(Head); }
  static std::size_t slot_offset(Slot count, Slot slot) {
    return head_offset(count) + slot * sizeof(StoredSlot);
  }

  static StoredSlot stored_slot(const char* data, Slot slot) {
    return load<StoredSlot>(data + slot_offset(header_of(data).count, slot));
  }

  static Cell cell_of(const char* data, Slot slot) {
    const StoredSlot stored = stored_slot(data, slot);
    return {{data + stored.offset, stored.size & ~kLinkBit}, (stored.size & kLinkBit) != 0};
  }

  static void move(char* data, std::size_t to, std::size_t begin, std::size_t end) {
    std::memmove(data + to, data + begin, end - begin);
  }

  char* edit() {
    if (!page_.edited()) ++context_->counters.page_writes;
    return page_.edit();
  }

  // The fill rules guarantee the space, unless a page holds entries that they never allowed.
  void require_space(bool enough) const {
    if (!enough) [[unlikely]]
      fail_misplaced(id());
  }

  void close_holes() {
    std::array<char, limits::kMaxPageBytes> copy;  // Left uninitialised: most of it is unused.
    std::memcpy(copy.data(), page_.data(), context_->layout.page_bytes);
    reset(count());
    for (Slot slot = 0; slot < count(); ++slot) {
      const Cell old = cell_of(copy.data(), slot);
      store_bytes(fill(slot, heads()[slot], old.bytes.size(), old.is_link), old.bytes);
    }
  }

  Context* context_;
  storage::Page page_;
};

}  // namespace keyleaf::index
