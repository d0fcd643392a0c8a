#include "watch_position.h"

#include <algorithm>

#include "wire.h"

namespace keyleaf::client {
namespace {

static_assert(wire::same(EventKind::kInsert, v1::EVENT_KIND_INSERT));
static_assert(wire::same(EventKind::kDrop, v1::EVENT_KIND_DROP));

Key take_key(v1::Key& key) {
  if (key.has_data()) return std::move(*key.mutable_data());
  return key.integer();
}

Value take_value(v1::Value& value) {
  if (value.has_data()) return std::move(*value.mutable_data());
  return wire::value_of(value);
}

void take_event(v1::Event& sent, WatchEvent& event) {
  event.revision = Revision{sent.revision()};
  event.kind = wire::known_up_to(EventKind::kDrop, sent.kind());
  if (sent.has_key()) event.key = take_key(*sent.mutable_key());
  if (sent.has_value()) event.value = take_value(*sent.mutable_value());
  if (sent.has_previous()) event.previous = take_value(*sent.mutable_previous());
  if (!sent.has_range()) return;
  const v1::KeyRange& range = sent.range();
  if (range.has_start()) event.range.start = wire::key_of(range.start());
  if (range.has_end()) event.range.end = wire::key_of(range.end());
  if (range.has_prefix()) event.range.prefix = range.prefix();
}

}  // namespace

v1::WatchRequest WatchPosition::resume() {
  received_ = 0;
  owes_reset_ = query_.initial && has_initial_records_;
  v1::WatchRequest request;
  const KeyRange& range = query_.range;
  if (range.start || range.end || range.prefix) *request.mutable_range() = wire::encode(range);
  if (query_.after) request.set_after(std::to_underlying(*query_.after));
  request.set_initial(query_.initial);
  return request;
}

std::optional<WatchEvent> WatchPosition::take_reset(const v1::WatchResponse& response) {
  if (!std::exchange(owes_reset_, false)) return std::nullopt;
  has_initial_records_ = false;
  return WatchEvent{.revision = Revision{response.revision()},
                    .kind = EventKind::kDeleteRange,
                    .range = query_.range};
}

WatchUpdate WatchPosition::advance(v1::WatchResponse& response) {
  events_.clear();
  for (v1::Event& sent : *response.mutable_events()) {
    if (!response.initial() && !is_new(Revision{sent.revision()})) continue;
    take_event(sent, events_.emplace_back());
    saw_drop_ = saw_drop_ || events_.back().kind == EventKind::kDrop;
  }
  const Revision complete{response.revision()};
  if (response.initial()) {
    has_initial_records_ = has_initial_records_ || !events_.empty();
    return {events_, complete, true};
  }
  query_.initial = false;
  query_.after = std::max(query_.after.value_or(complete), complete);
  return {events_, *query_.after};
}

// A stream that resumes gives all of an unfinished commit again, in the same order.
bool WatchPosition::is_new(Revision revision) {
  if (revision < commit_) return false;
  if (revision > commit_) {
    commit_ = revision;
    handed_over_ = received_ = 0;
  }
  if (++received_ <= handed_over_) return false;
  handed_over_ = received_;
  return true;
}

}  // namespace keyleaf::client
