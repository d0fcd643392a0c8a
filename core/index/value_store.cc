#include "index/value_store.h"

#include <algorithm>

#include "index/inspection.h"

namespace keyleaf::index {
namespace {

constexpr std::size_t kNextOffset = 4;
constexpr std::size_t kDataOffset = 8;

PageId next_of(const storage::Page& page) {
  require_type(page, PageType::kOverflow);
  return load<PageId>(page.data() + kNextOffset);
}

}  // namespace

std::optional<RecordId> ValueStore::record_in(Payload link) {
  if (link.bytes.size() != RecordId::kBytes) return std::nullopt;
  return RecordId{keyleaf::load<PageId>(link.bytes.data()),
                  keyleaf::load<RecordNumber>(link.bytes.data() + sizeof(PageId))};
}

OverflowLink ValueStore::link_in(Payload payload) {
  if (payload.bytes.size() == sizeof(OverflowLink)) {
    const auto link = keyleaf::load<OverflowLink>(payload.bytes.data());
    if (link.size <= limits::kMaxValueBytes) return link;
  }
  fail(ErrorCode::kDataLoss, "the link to a large value is malformed (restore from a backup)");
}

std::size_t ValueStore::pages_for(std::size_t size) const {
  const std::size_t room = context_.layout.page_bytes - kDataOffset;
  return (size + room - 1) / room;
}

Payload ValueStore::store_outside(std::string_view value) {
  if (Heap heap(context_); context_.layout.uses_heap && heap.takes(value)) {
    const RecordId id = heap.add(value);
    keyleaf::store(link_.data(), id.page);
    keyleaf::store(link_.data() + sizeof(PageId), id.record);
    return {{link_.data(), RecordId::kBytes}, true};
  }
  const std::size_t room = context_.layout.page_bytes - kDataOffset;
  OverflowLink link{PageId::kNone, static_cast<std::uint32_t>(value.size())};
  // From the end, so that each page is written once, with its successor known.
  for (std::size_t piece = pages_for(value.size()); piece-- > 0;) {
    storage::Page page = context_.pages.allocate();
    keyleaf::store(page.edit(), PageType::kOverflow);
    keyleaf::store(page.edit() + kNextOffset, link.first);
    store_bytes(page.edit() + kDataOffset, value.substr(piece * room, room));
    link.first = page.id();
  }
  keyleaf::store(link_.data(), link);
  return {{link_.data(), sizeof link}, true};
}

std::string_view ValueStore::load_from_outside(Payload payload) {
  if (const auto record = record_in(payload)) {
    Heap(context_).read(*record, loaded_);
    return loaded_;
  }
  const std::size_t room = context_.layout.page_bytes - kDataOffset;
  auto [id, size] = link_in(payload);
  loaded_.clear();
  while (loaded_.size() < size) {
    const storage::Page page = context_.pages.fetch(id);
    id = next_of(page);
    loaded_.append(page.data() + kDataOffset, std::min(room, size - loaded_.size()));
  }
  return loaded_;
}

void ValueStore::release_outside(Payload payload) {
  if (const auto record = record_in(payload)) return Heap(context_).remove(*record);
  auto [id, size] = link_in(payload);
  for (std::size_t left = pages_for(size); left > 0; --left) {
    const PageId next = next_of(context_.pages.fetch(id));
    context_.pages.free(std::exchange(id, next));
  }
}

bool ValueStore::check(Payload payload, Inspection& inspection, HeapAudit& heap) {
  if (!payload.is_link) return true;
  if (const auto record = record_in(payload)) {
    heap.note(*record);
    return true;
  }
  auto [id, size] = link_in(payload);
  for (std::size_t left = pages_for(size); left > 0; --left) {
    const auto page = inspection.visit(id);
    if (!page) return false;
    id = next_of(*page);
  }
  return inspection.expect(id == PageId::kNone, id, "follows the end of a large value");
}

void copy_linked_value(Context& context, Payload link, std::string& value) {
  value.assign(ValueStore(context).load(link));
}

}  // namespace keyleaf::index
