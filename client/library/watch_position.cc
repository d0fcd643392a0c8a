#include "watch_position.h"

#include <algorithm>

#include "wire.h"

namespace keyleaf::client {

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

std::optional<WatchEvent> WatchPosition::take_reset(const WatchResponse& response) {
  if (!std::exchange(owes_reset_, false)) return std::nullopt;
  has_initial_records_ = false;
  return WatchEvent{
      .revision = response.revision(), .kind = EventKind::kDeleteRange, .range = query_.range};
}

WatchUpdate WatchPosition::advance(const WatchResponse& response) {
  const std::span<const WatchEvent> events = response.events();
  const Revision complete = response.revision();
  if (response.initial()) {
    has_initial_records_ = has_initial_records_ || !events.empty();
    return {events, complete, true};
  }
  std::size_t repeated = 0;  // They come first.
  for (const WatchEvent& event : events) {
    if (!is_new(event.revision)) ++repeated;
    saw_drop_ = saw_drop_ || event.kind == EventKind::kDrop;
  }
  query_.initial = false;
  query_.after = std::max(query_.after.value_or(complete), complete);
  return {events.subspan(repeated), *query_.after};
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
