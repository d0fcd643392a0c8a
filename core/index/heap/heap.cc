#include "index/heap/heap.h"

#include "index/inspection.h"
#include "storage/checksum.h"

namespace keyleaf::index {

bool Heap::takes(std::string_view value) const {
  return HeapPage::kHeadAndSlotBytes + value.size() <= context_.layout.capacity / 2;
}

RecordId Heap::add(std::string_view value) {
  HeapPage page = page_for(value);
  const RecordNumber record = page.add(value);
  move_to(page.proper_list(), page);
  return {page.id(), record};
}

// The fullest that will do, of those that head a list.
HeapPage Heap::page_for(std::string_view value) {
  const auto& heads = context_.state.heap_with_room;
  while (heads[0] != PageId::kNone) {
    HeapPage page = HeapPage::fetch(context_, heads[0]);
    if (page.fits(value)) return page;
    unlist(page);
    if (page.id() == heads[0]) fail_misplaced(page.id());
    if (page.proper_list() > 0) move_to(page.proper_list(), page);
  }
  for (const PageId head : heads) {
    if (head == PageId::kNone) continue;
    HeapPage page = HeapPage::fetch(context_, head);
    if (page.fits(value)) return page;
  }
  return HeapPage::create(context_);
}

void Heap::read(RecordId id, std::string& value) {
  const HeapPage page = HeapPage::fetch(context_, id.page);
  value.assign(page.value(page.slot_of(id.record)));
}

void Heap::remove(RecordId id) {
  HeapPage page = HeapPage::fetch(context_, id.page);
  page.erase(page.slot_of(id.record));
  if (page.count() == 0) {
    if (page.list()) unlist(page);
    context_.pages.free(page.id());
  } else if (page.proper_list() > 0) {
    move_to(page.proper_list(), page);
  }
}

void Heap::move_to(std::size_t list, HeapPage& page) {
  if (page.list() == list) return;
  if (page.list()) unlist(page);
  const PageId next = std::exchange(context_.state.heap_with_room[list], page.id());
  if (next != PageId::kNone) HeapPage::fetch(context_, next).set_previous(page.id());
  page.set_previous(PageId::kNone);
  page.set_next(next);
  page.set_list(list);
}

void Heap::unlist(HeapPage& page) {
  if (!page.list() || page.next() == page.id() || page.previous() == page.id()) {
    fail_misplaced(page.id());
  }
  if (page.next() != PageId::kNone) {
    HeapPage::fetch(context_, page.next()).set_previous(page.previous());
  }
  if (page.previous() != PageId::kNone) {
    HeapPage::fetch(context_, page.previous()).set_next(page.next());
  } else {
    context_.state.heap_with_room[*page.list()] = page.next();
  }
  page.set_list(std::nullopt);
}

void HeapAudit::Digest::add(RecordNumber record) {
  ++count;
  sum += checksum(bytes_of(record));
}

void HeapAudit::note(RecordId id) { linked_[id.page].add(id.record); }

void HeapAudit::finish(Context& context, Inspection& inspection) const {
  std::uint64_t listed = 0;
  for (const auto& [id, linked] : linked_) {
    std::optional<storage::Page> visited = inspection.visit(id);
    if (!visited) continue;
    const HeapPage page(context, std::move(*visited));
    Digest held;
    for (const RecordNumber record : page.numbers()) held.add(record);
    inspection.expect(held == linked || !inspection.complete(), id,
                      "holds other records than the leaves link to");
    const std::optional<std::size_t> list = page.list();
    const bool well_listed = list ? *list == 0 || *list == page.proper_list()
                                  : page.free_bytes() <= context.layout.capacity / 2;
    inspection.expect(well_listed, id, "has room that will never be reused");
    if (list) ++listed;
  }
  if (!inspection.complete()) return;

  PageId previous = PageId::kNone;
  for (std::size_t list = 0; list < kHeapLists; ++list) {
    previous = PageId::kNone;
    for (PageId id = context.state.heap_with_room[list]; id != PageId::kNone; --listed) {
      const HeapPage page = HeapPage::fetch(context, id);
      const bool sound = listed > 0 && page.list() == list && page.previous() == previous;
      if (!inspection.expect(sound, id, "breaks the list of heap pages with room")) return;
      previous = std::exchange(id, page.next());
    }
  }
  inspection.expect(listed == 0, previous, "ends the list of heap pages with room too soon");
}

}  // namespace keyleaf::index
