// Turns values into payloads and back. A value too large for its entry goes to a chain of
// overflow pages, and the entry holds an OverflowLink. With heap storage, any other value goes to
// the heap, and the entry holds a RecordId. The two links differ in size.
//
//   overflow page:  | type | 3 zero bytes | next u32 | as much of the value as fits ... |
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "index/context.h"
#include "index/heap/heap.h"
#include "index/slotted_page.h"

namespace keyleaf::index {

class Inspection;

struct OverflowLink {
  PageId first;
  std::uint32_t size;
};

class ValueStore {
 public:
  explicit ValueStore(Context& context) : context_(context) {}

  // The payload lasts as long as the value, or until the next call.
  Payload store(Key key, std::string_view value) {
    const Layout& layout = context_.layout;
    const bool fits =
        layout.entry_overhead(key.bytes().size()) + value.size() <= layout.max_entry_bytes;
    const bool is_link = !fits || layout.uses_heap;
    return {is_link ? store_outside(value).bytes : value, is_link};
  }

  // The value lasts as long as the payload, or until the next call.
  std::string_view load(Payload payload) {
    return payload.is_link ? load_from_outside(payload) : payload.bytes;
  }

  std::size_t size_of(Payload payload) {
    const bool overflows = payload.is_link && !record_in(payload);
    return overflows ? link_in(payload).size : load(payload).size();
  }

  // Frees what the payload links to.
  void release(Payload payload) {
    if (payload.is_link) release_outside(payload);
  }

  // Visits the pages that the payload links to. Returns whether they are sound.
  bool check(Payload payload, Inspection& inspection, HeapAudit& heap);

 private:
  static std::optional<RecordId> record_in(Payload link);
  static OverflowLink link_in(Payload payload);
  Payload store_outside(std::string_view value);
  std::string_view load_from_outside(Payload payload);
  void release_outside(Payload payload);
  std::size_t pages_for(std::size_t size) const;

  Context& context_;
  std::array<char, sizeof(OverflowLink)> link_{};
  std::string loaded_;
};

void copy_linked_value(Context& context, Payload link, std::string& value);

inline void copy_value(Context& context, Payload payload, std::string& value) {
  if (payload.is_link) [[unlikely]]
    return copy_linked_value(context, payload, value);
  // Several times shorter than assign(), which must allow for overlap.
  value.resize_and_overwrite(payload.bytes.size(), [&](char* into, std::size_t /*room*/) {
    std::memcpy(into, payload.bytes.data(), payload.bytes.size());
    return payload.bytes.size();
  });
}

}  // namespace keyleaf::index
