// A tree node: a slotted page whose entries are sorted by key.
//
//                 head                            cell
//   integer key   the key                         | child u32 | payload |
//   byte key      4 bytes after the node's prefix | child u32 | key size u16 | key | payload |
//
// Only an inner node's cells have a child: the one to the right of the key. Its leftmost child is
// in the header. A B+ tree's inner nodes have empty payloads.
//
// The shared prefix is skipped by the heads but kept in the cells, so an entry's
// size never depends on its neighbours, and a key can be handed out without being reassembled.
#pragma once

#include <bit>
#include <span>
#include <type_traits>

#include "index/bounds.h"
#include "index/keys.h"
#include "index/slotted_page.h"
#include "index/tree/key_search.h"

namespace keyleaf::index {

template <typename Keys>
struct Entry {
  Keys::View key{};
  Payload payload;
  PageId child = PageId::kNone;
};

// An entry's bytes, kept while its node changes.
template <typename Keys>
class EntryCopy {
 public:
  // The result lasts until the next call.
  Entry<Keys> hold(const Entry<Keys>& entry) {
    key_ = entry.key;
    payload_ = entry.payload.bytes;
    return {key_, {payload_, entry.payload.is_link}, entry.child};
  }

 private:
  Keys::Owned key_{};
  std::string payload_;
};

// Where a key is in a node, or where it would go.
struct Position {
  Slot slot = 0;
  bool found = false;

  // The first slot with a greater key, which is also the child to descend into.
  Slot after() const { return slot + (found ? 1 : 0); }
};

// Enough of a page to cover the header, heads and slots of a typical leaf.
inline constexpr std::size_t kNodePrefetchBytes = 960;

template <typename Keys>
using NodeHead = std::conditional_t<Keys::kAreBytes, std::uint32_t, std::int64_t>;

template <typename Keys>
class Node : public SlottedPage<NodeHead<Keys>> {
  using Head = NodeHead<Keys>;
  using Base = SlottedPage<Head>;
  using Base::edit_header;
  using Base::header;
  using View = Keys::View;

 public:
  using Base::count;

  static constexpr std::size_t kEntryOverhead =
      Base::kHeadAndSlotBytes + (Keys::kAreBytes ? KeyField::kOverhead : 0);

  // Levels count up from the leaves, at 0.
  static Node fetch(Context& context, PageId id, unsigned level) {
    return Node(context, context.pages.fetch(id), level);
  }

  static Node create(Context& context, unsigned level) {
    Node node(context, context.pages.allocate());
    node.initialise(kType, level);
    return node;
  }

  Node(Context& context, storage::Page page, unsigned level) : Base(context, std::move(page)) {
    require_level(level);
  }

  // Becomes another node.
  void turn_to(PageId id, unsigned level) {
    this->turn_page_to(id);
    require_level(level);
  }

  unsigned level() const { return header().level; }
  bool is_leaf() const { return level() == 0; }
  void set_first_child(PageId child) { edit_header().first_child = child; }

  // From 0 to count().
  PageId child(Slot index) const {
    return index == 0 ? header().first_child : load<PageId>(this->cell(index - 1).bytes.data());
  }

  void set_child(Slot index, PageId child) {
    if (index == 0) return set_first_child(child);
    store(this->edit_cell(index - 1).data(), child);
  }

  View key(Slot slot) const {
    if constexpr (Keys::kAreBytes) {
      return KeyField::read(this->cell(slot).bytes.data() + child_bytes());
    } else {
      return this->heads()[slot];
    }
  }

  Payload payload(Slot slot) const {
    Payload payload = this->cell(slot);
    payload.bytes.remove_prefix(bytes_before_payload(key(slot)));
    return payload;
  }

  Entry<Keys> entry(Slot slot) const {
    return {key(slot), payload(slot), is_leaf() ? PageId::kNone : child(slot + 1)};
  }

  // What the entry would take in this node.
  std::size_t bytes_for(const Entry<Keys>& entry) const {
    return Base::kHeadAndSlotBytes + cell_size(entry);
  }
  static std::size_t bytes_in_leaf(const Entry<Keys>& entry) {
    return kEntryOverhead + Keys::size(entry.key) + entry.payload.bytes.size();
  }
  bool has_room(const Entry<Keys>& entry) const { return this->has_room_for(bytes_for(entry)); }

  // The first slot whose head is not below the key's. It touches no cell.
  Slot guess(View sought) const { return static_cast<Slot>(rank(this->heads(), head_of(sought))); }

  Position find(View sought) const { return find_from(guess(sought), sought); }

  Position find_from(Slot guessed, View sought) const {
    if constexpr (Keys::kAreBytes) {
      return find_bytes_from(guessed, sought);
    } else {
      return {guessed, guessed < count() && key(guessed) == sought};
    }
  }

  // How many of the keys come before a range, and before its end.
  Slot begin_of(const Bounds& bounds) const {
    if (!bounds.lower) return 0;
    const Position position = find(Keys::view(bounds.lower->key.view()));
    return bounds.lower->inclusive ? position.slot : position.after();
  }

  Slot end_of(const Bounds& bounds) const {
    if (!bounds.upper) return count();
    const Position position = find(Keys::view(bounds.upper->key.view()));
    return bounds.upper->inclusive ? position.after() : position.slot;
  }

  // The entry must fit, and its bytes must not be this node's.
  void insert(Slot slot, const Entry<Keys>& entry) {
    if constexpr (Keys::kAreBytes) admit_to_prefix(entry.key);
    write_cell(this->insert_cell(slot, head_of(entry.key), cell_size(entry), entry.payload.is_link),
               entry);
  }

  // Replaces all entries.
  void assign(std::span<const Entry<Keys>> entries) {
    this->reset(entries.size());
    if constexpr (Keys::kAreBytes) {
      set_prefix(entries.empty() ? 0 : common_prefix(entries.front().key, entries.back().key));
    }
    for (Slot slot = 0; const Entry<Keys>& entry : entries) {
      write_cell(this->fill(slot++, head_of(entry.key), cell_size(entry), entry.payload.is_link),
                 entry);
    }
  }

  // For the checker: whether the head and the prefix agree with the key.
  bool head_is_right(Slot slot) const {
    if constexpr (Keys::kAreBytes) {
      if (common_prefix(key(0), key(slot)) < header().prefix) return false;
    }
    return this->heads()[slot] == head_of(key(slot));
  }

  static bool is_well_formed(std::span<const char> page) {
    const std::size_t skipped = Base::header_of(page.data()).level == 0 ? 0 : sizeof(PageId);
    return Base::cells_are_well_formed(page, [&](std::string_view cell) {
      return cell.size() >= skipped &&
             (!Keys::kAreBytes || KeyField::fits_in(cell.substr(skipped)));
    });
  }

 private:
  static constexpr PageType kType = Keys::kAreBytes ? PageType::kByteNode : PageType::kIntegerNode;

  Node(Context& context, storage::Page page) : Base(context, std::move(page)) {}

  void require_level(unsigned level) const {
    require_type(this->page(), kType);
    if (header().level != level) [[unlikely]]
      fail_misplaced(this->id());
  }

  std::size_t child_bytes() const { return is_leaf() ? 0 : sizeof(PageId); }

  std::size_t bytes_before_payload(View key) const {
    return child_bytes() + (Keys::kAreBytes ? KeyField::kOverhead + Keys::size(key) : 0);
  }

  std::size_t cell_size(const Entry<Keys>& entry) const {
    return bytes_before_payload(entry.key) + entry.payload.bytes.size();
  }

  void write_cell(char* cell, const Entry<Keys>& entry) const {
    if (!is_leaf()) store(cell, entry.child);
    cell += child_bytes();
    if constexpr (Keys::kAreBytes) cell = KeyField::write(cell, entry.key);
    store_bytes(cell, entry.payload.bytes);
  }

  // Big-endian and padded with zeros, so that heads compare as their bytes do.
  Head head_of(View key) const {
    if constexpr (Keys::kAreBytes) {
      key.remove_prefix(std::min<std::size_t>(header().prefix, key.size()));
      if (key.size() >= sizeof(Head)) return std::byteswap(load<Head>(key.data()));
      std::array<char, sizeof(Head)> padded{};
      std::ranges::copy(key, padded.begin());
      return std::byteswap(load<Head>(padded.data()));
    } else {
      return key;
    }
  }

  Position find_bytes_from(Slot low, View sought) const {
    const Head head = head_of(sought);
    Slot high = low;
    while (high < count() && this->heads()[high] == head) ++high;
    while (low < high) {
      const Slot middle = low + (high - low) / 2;
      const int order = key(middle).compare(sought);
      if (order == 0) return {middle, true};
      if (order < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    // All that assumed that the key has the node's prefix. It is checked last, in the cell that
    // the caller is about to read anyway.
    const std::size_t prefix = header().prefix;
    if (prefix == 0 || count() == 0) return {low, false};
    const int order =
        sought.substr(0, prefix).compare(key(low == 0 ? 0 : low - 1).substr(0, prefix));
    if (order == 0) return {low, false};
    return {order < 0 ? 0 : count(), false};
  }

  void set_prefix(std::size_t size) { edit_header().prefix = static_cast<std::uint16_t>(size); }

  // Shortens the prefix, if need be, to one that the new key has too.
  void admit_to_prefix(View fresh) {
    if (count() == 0) return set_prefix(fresh.size());
    const std::size_t shared = common_prefix(key(0).substr(0, header().prefix), fresh);
    if (shared == header().prefix) return;
    set_prefix(shared);
    for (Slot slot = 0; slot < count(); ++slot) this->set_head(slot, head_of(key(slot)));
  }
};

}  // namespace keyleaf::index
