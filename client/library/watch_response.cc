#include "watch_response.h"

#include "keyleaf/limits.h"
#include "rows.h"
#include "wire.h"

namespace keyleaf::client {
namespace {

static_assert(wire::same(EventKind::kInsert, v1::EVENT_KIND_INSERT));
static_assert(wire::same(EventKind::kDrop, v1::EVENT_KIND_DROP));

// A large string is not reused, or in time every slot would keep one.
void refill(auto& key_or_value, std::string_view bytes) {
  auto* text = std::get_if<std::string>(&key_or_value);
  if (text != nullptr && text->capacity() <= limits::kKiB) {
    text->assign(bytes);
  } else {
    key_or_value.template emplace<std::string>(bytes);
  }
}

void refill_event(WatchEvent& event, const RowView& row, bool is_record) {
  if (const auto* const integer = std::get_if<std::int64_t>(&row.key)) {
    event.key = *integer;
  } else {
    refill(event.key, std::get<std::string_view>(row.key));
  }
  if (event.kind != EventKind::kInsert) {
    event.value.reset();
  } else if (is_record) {
    event.value = wire::fields_of(row.value);
  } else {
    refill(event.value ? *event.value : event.value.emplace(), row.value);
  }
}

WatchEvent event_of(const v1::Event& sent) {
  WatchEvent event{Revision{sent.revision()}, wire::known_up_to(EventKind::kDrop, sent.kind())};
  if (sent.has_key()) event.key = wire::key_of(sent.key());
  if (sent.has_value()) event.value = wire::value_of(sent.value());
  if (sent.has_previous()) event.previous = wire::value_of(sent.previous());
  if (sent.has_base_key()) event.base_key = wire::key_of(sent.base_key());
  const v1::KeyRange& range = sent.range();
  if (range.has_start()) event.range.start = wire::key_of(range.start());
  if (range.has_end()) event.range.end = wire::key_of(range.end());
  if (range.has_prefix()) event.range.prefix = range.prefix();
  return event;
}

}  // namespace

bool WatchResponse::read(const v1::WatchResponse& sent) {
  const auto packed = static_cast<std::size_t>(sent.kinds_size());
  if (sent.revisions_size() != sent.kinds_size() || !holds_rows(sent, packed, false)) return false;
  events_.resize(std::min(packed, packed_));  // Only these are sure to lack the other members.
  events_.resize(packed);
  packed_ = packed;
  RowReader rows(sent);
  for (int position = 0; const RowView& row : rows.next(packed)) {
    WatchEvent& event = events_[static_cast<std::size_t>(position)];
    event.revision = Revision{sent.revisions(position)};
    event.kind = wire::known_up_to(EventKind::kDrop, sent.kinds(position++));
    refill_event(event, row, sent.values_are_records());
  }
  for (const v1::Event& event : sent.events()) events_.push_back(event_of(event));
  revision_ = Revision{sent.revision()};
  initial_ = sent.initial();
  return true;
}

}  // namespace keyleaf::client
