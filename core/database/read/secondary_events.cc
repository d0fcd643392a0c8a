#include "database/read/secondary_events.h"

#include "index/stored_keys.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

// A step stops once its events pass this.
constexpr std::size_t kSecondaryStepBytes = 64 * limits::kKiB;
constexpr std::size_t kBytesAroundEvent = 32;

}  // namespace

SecondaryEvents::SecondaryEvents(index::Layout layout, index::Bounds bounds)
    : layout_(std::move(layout)),
      stored_bounds_(index::stored_bounds(layout_, std::move(bounds))) {}

bool SecondaryEvents::Step::pass_on(const Run& run) {
  if (std::exchange(revision_, run.revision) != run.revision) given_ = 0;
  StoredEvent stored{{run.revision}};
  for (Decoder in(run.events, "the history"); !in.done() && !has_stopped_;) {
    decode_event(in, stored);
    if (!stored.serves_secondaries) continue;
    if (has_key(stored.event.kind)) {
      pass_on_change(stored.event);
    } else {
      give({run.revision, EventKind::kLoad});
    }
  }
  if (has_stopped_) events_.given_ = given_;
  return !has_stopped_;
}

// The record leaves its old keys before it appears under any new one.
void SecondaryEvents::Step::pass_on_change(const WatchEvent& change) {
  const index::Layout& layout = events_.layout_;
  const auto find = [&](const std::optional<Value>& value, index::Entries& entries) {
    document_.reset(value.value_or(Value{}).bytes);
    index::find_entries(layout, change.key, document_, entries);
  };
  find(change.previous, going_);
  find(change.value, coming_);
  const EventKind removal = change.value ? EventKind::kDelete : change.kind;
  for (const bool stays : {false, true}) {
    index::compare_entries(going_, coming_, [&](std::string_view entry, bool was, bool will) {
      const Key stored = index::stored_key_of(layout, entry);
      if (will != stays || !events_.stored_bounds_.overlaps(stored, stored)) return;
      give({.revision = change.revision,
            .kind = will ? EventKind::kInsert : removal,
            .key = index::user_key(layout, stored, key_buffer_),
            .value = will ? change.value : std::nullopt,
            .previous = was ? change.previous : std::nullopt,
            .base_key = change.key});
    });
  }
}

void SecondaryEvents::Step::give(const WatchEvent& event) {
  has_stopped_ = bytes_ >= kSecondaryStepBytes;
  if (has_stopped_) return;
  ++given_;
  if (to_skip_ > 0) {
    --to_skip_;
    return;
  }
  visit_(event);
  bytes_ +=
      kBytesAroundEvent + event.key.bytes().size() + event.base_key.value_or(Key()).bytes().size() +
      event.value.value_or(Value{}).bytes.size() + event.previous.value_or(Value{}).bytes.size();
}

}  // namespace keyleaf::database
