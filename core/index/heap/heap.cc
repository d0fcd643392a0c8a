#include "index/heap/heap.h"

#include "index/inspection.h"
#include "storage/checksum.h"

namespace keyleaf::index {

bool Heap::takes(std::string_view value) const {
  return HeapPage::kHeadAndSlotBytes + value.size() <= context_.layout.capacity / 2;
}

RecordId Heap::add(std::string_view value) {
  while (context_.state.heap_with_room != PageId::kNone) {
    HeapPage page = HeapPage::fetch(context_, context_.state.heap_with_room);
    if (page.fits(value)) return {page.id(), page.add(value)};
    if (page.free_bytes() >= context_.layout.capacity / 4) break;  // Still good for smaller values.
    unlist(page);
  }
  HeapPage page = HeapPage::create(context_);
  list(page);
  return {page.id(), page.add(value)};
}

void Heap::read(RecordId id, std::string& value) {
  const HeapPage page = HeapPage::fetch(context_, id.page);
  value.assign(page.value(page.slot_of(id.record)));
}

void Heap::remove(RecordId id) {
  HeapPage page = HeapPage::fetch(context_, id.page);
  page.erase(page.slot_of(id.record));
  if (page.count() == 0) {
    if (page.is_listed()) unlist(page);
    context_.pages.free(page.id());
  } else if (!page.is_listed() && page.free_bytes() >= context_.layout.capacity / 4) {
    list(page);
  }
}

void Heap::list(HeapPage& page) {
  const PageId next = std::exchange(context_.state.heap_with_room, page.id());
  if (next != PageId::kNone) HeapPage::fetch(context_, next).set_previous(page.id());
  page.set_previous(PageId::kNone);
  page.set_next(next);
  page.set_listed(true);
}

void Heap::unlist(HeapPage& page) {
  if (!page.is_listed() || page.next() == page.id() || page.previous() == page.id()) {
    fail_misplaced(page.id());
  }
  if (page.next() != PageId::kNone) {
    HeapPage::fetch(context_, page.next()).set_previous(page.previous());
  }
  if (page.previous() != PageId::kNone) {
    HeapPage::fetch(context_, page.previous()).set_next(page.next());
  } else {
    context_.state.heap_with_room = page.next();
  }
  page.set_listed(false);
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
    inspection.expect(page.is_listed() || page.free_bytes() <= context.layout.capacity / 2, id,
                      "has room that will never be reused");
    if (page.is_listed()) ++listed;
  }
  if (!inspection.complete()) return;

  PageId previous = PageId::kNone;
  for (PageId id = context.state.heap_with_room; id != PageId::kNone; --listed) {
    const HeapPage page = HeapPage::fetch(context, id);
    const bool sound = listed > 0 && page.is_listed() && page.previous() == previous;
    if (!inspection.expect(sound, id, "breaks the list of heap pages with room")) return;
    previous = std::exchange(id, page.next());
  }
  inspection.expect(listed == 0, previous, "ends the list of heap pages with room too soon");
}

}  // namespace keyleaf::index
