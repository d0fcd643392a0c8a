// A page of a hash bucket: a slotted page whose entries are in no order.
//
//                 head            cell
//   integer key   fingerprint u8  | key i64 | payload |
//   byte key      fingerprint u8  | key size u16 | key | payload |
#pragma once

#include <cstring>
#include <optional>

#include "index/keys.h"
#include "index/slotted_page.h"

namespace keyleaf::index {

// A byte of a key's hash, from other bits than those that chose its bucket.
enum class Fingerprint : std::uint8_t {};

// The header, fingerprints and slots of a typical bucket.
inline constexpr std::size_t kBucketPrefetchBytes = 384;

template <typename Keys>
class Bucket : public SlottedPage<Fingerprint> {
  using View = Keys::View;
  static constexpr std::size_t kKeyOverhead = Keys::kAreBytes ? KeyField::kOverhead : sizeof(View);

 public:
  static constexpr std::size_t kEntryOverhead = kHeadAndSlotBytes + kKeyOverhead;

  static Bucket fetch(Context& context, PageId id) { return {context, context.pages.fetch(id)}; }

  static Bucket create(Context& context, unsigned local_depth) {
    ++context.state.record_pages;
    return {context, context.pages.allocate(), local_depth};
  }

  Bucket(Context& context, storage::Page page) : SlottedPage(context, std::move(page)) {
    require_type(this->page(), kType);
  }

  // Meaningful in the first page of a chain.
  unsigned local_depth() const { return header().level; }

  Fingerprint fingerprint(Slot slot) const { return heads()[slot]; }

  View key(Slot slot) const {
    if constexpr (Keys::kAreBytes) {
      return KeyField::read(cell(slot).bytes.data());
    } else {
      return load<View>(cell(slot).bytes.data());
    }
  }

  Payload payload(Slot slot) const {
    Payload payload = cell(slot);
    payload.bytes.remove_prefix(kKeyOverhead + Keys::size(key(slot)));
    return payload;
  }

  static std::size_t bytes_for(View key, Payload payload) {
    return kEntryOverhead + Keys::size(key) + payload.bytes.size();
  }

  // The first slot from `from` on with the fingerprint, or count(). The C library's memchr()
  // compares a vector at a time, with instructions that it picks when the program starts.
  Slot next_match(Fingerprint sought, Slot from) const {
    const void* const match = std::memchr(heads().data() + from, number(sought), count() - from);
    if (match == nullptr) return count();
    return static_cast<Slot>(static_cast<const Fingerprint*>(match) - heads().data());
  }

  std::optional<Slot> find(View sought, Fingerprint print) const {
    for (Slot slot = next_match(print, 0); slot < count(); slot = next_match(print, slot + 1)) {
      if (key(slot) == sought) return slot;
    }
    return std::nullopt;
  }

  // Like prefetch_all(), but for the parts that a typical bucket uses: its start and its far half.
  void prefetch_entries() const {
    constexpr std::size_t kHalf = limits::kMinPageBytes / 2;
    const char* const data = page().data();
    prefetch_line<Reuse::kNone>(data + 2 * kHalf - kCacheLineBytes);
    prefetch_bytes<kBucketPrefetchBytes, Reuse::kNone>(data);
    prefetch_bytes<kHalf, Reuse::kNone>(data + kHalf);
  }

  // The entry must fit, and its bytes must not be this page's.
  void append(View key, Fingerprint print, Payload payload) {
    char* at =
        insert_cell(count(), print, bytes_for(key, payload) - kHeadAndSlotBytes, payload.is_link);
    if constexpr (Keys::kAreBytes) {
      at = KeyField::write(at, key);
    } else {
      at = store_bytes(at, bytes_of(key));
    }
    store_bytes(at, payload.bytes);
  }

  static bool is_well_formed(std::span<const char> page) {
    return header_of(page.data()).level <= kMaxDepth &&
           cells_are_well_formed(page, [](std::string_view cell) {
             return Keys::kAreBytes ? KeyField::fits_in(cell) : cell.size() >= kKeyOverhead;
           });
  }

 private:
  static constexpr PageType kType =
      Keys::kAreBytes ? PageType::kByteBucket : PageType::kIntegerBucket;

  Bucket(Context& context, storage::Page page, unsigned local_depth)
      : SlottedPage(context, std::move(page)) {
    initialise(kType, local_depth);
  }
};

}  // namespace keyleaf::index
