// Events as the history stores them: in runs, each of one commit and one index.
//
//   run    | revision varint | index as a string | size u32 | event ... |
//   event  | kind and flags u8 | key | value as a string | previous value as a string |
//
// An event has only the parts that its kind and flags call for. A range delete has its range in
// place of the key.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/watch.h"
#include "storage/encoding.h"

namespace keyleaf::database {

// For the watchers of an index's secondary indexes alone: the rest of the commit's events for that
// index do not serve them.
inline constexpr auto kUntoldChanges = static_cast<EventKind>(7);

// Collects the events of the command that is being applied.
class Recorder {
 public:
  // With Revision::kNone it collects nothing.
  void begin(Revision revision);
  bool is_on() const { return revision_ != Revision::kNone; }

  // Directs the events that follow. Those of an index with secondary indexes also serve theirs, so
  // a record that goes must be given as `previous`. The name must last as long as the command.
  void use_index(std::string_view name, bool has_secondaries);
  void add(EventKind kind, const Key& key, const std::optional<Value>& value,
           const std::optional<Value>& previous);
  void add_range_delete(const KeyRange& range);
  void add_for_whole_index(EventKind kind);

  // Ends the last run, and gives them all.
  std::string_view finish();
  // Whether there were too many to keep.
  bool has_overflowed() const { return has_overflowed_; }

 private:
  void give_up_on_secondaries();
  // Returns false if the event is not to be kept.
  bool make_room(std::size_t event_bytes);
  void end_run();

  Revision revision_ = Revision::kNone;
  std::string_view index_;
  std::uint8_t index_flags_ = 0;
  bool omits_previous_ = false;
  std::string runs_;
  std::size_t run_start_ = 0;  // Of the events of the open run, or 0 if there is none.
  bool has_overflowed_ = false;
};

struct Run {
  Revision revision;
  std::string_view index;
  std::string_view events;
  std::size_t bytes;  // With its header.
};

// Takes the first of some runs off them.
Run take_run(std::string_view& runs);

struct StoredEvent {
  WatchEvent event;
  bool serves_secondaries = false;
};

// Sets all but the revision. Making a new event would cost more than the rest.
void decode_event(Decoder& in, StoredEvent& stored);

constexpr bool has_key(EventKind kind) { return kind <= EventKind::kExpire; }

}  // namespace keyleaf::database
