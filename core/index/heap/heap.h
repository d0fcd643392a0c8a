// Values in pages of their own, in no order, for an index whose leaves hold only record ids.
//
// 1. Every record is linked to by exactly one entry, and no page is empty.
// 2. Pages with room are on lists by how much they have, whose heads are in the index's state.
//    Lists 1 to 5 are for pages that are at least 4, 5, 6, 7 and 8 sixteenths free, and no value
//    takes over half a page. So the heap grows only while every page is over half full.
// 3. A page with less room stays on list 0 until a value does not fit it. Format 1 had only that
//    list, so it may hold pages with any room, which move to their own as they are met.
#pragma once

#include <cstdint>
#include <map>
#include <string_view>

#include "index/heap/heap_page.h"

namespace keyleaf::index {

class Inspection;

// As a payload: | page u32 | record number u16 |
struct RecordId {
  static constexpr std::size_t kBytes = 6;

  PageId page;
  RecordNumber record;
};

class Heap {
 public:
  // Heap pages are not nodes, and so are left out of the index's page reads and writes.
  explicit Heap(Context& context)
      : context_{context.pages, context.layout, context.state, uncounted_} {}

  bool takes(std::string_view value) const;
  RecordId add(std::string_view value);
  void read(RecordId id, std::string& value);
  void remove(RecordId id);

 private:
  HeapPage page_for(std::string_view value);
  void move_to(std::size_t list, HeapPage& page);
  void unlist(HeapPage& page);

  Counters uncounted_;
  Context context_;
};

// Collects the links to records during a check, and then holds the heap against them.
class HeapAudit {
 public:
  void note(RecordId id);
  void finish(Context& context, Inspection& inspection) const;

 private:
  // Stands for a set of record numbers, in less memory than the set would take.
  struct Digest {
    std::uint64_t count = 0;
    std::uint64_t sum = 0;

    void add(RecordNumber record);
    friend bool operator==(const Digest&, const Digest&) = default;
  };

  std::map<PageId, Digest> linked_;
};

}  // namespace keyleaf::index
