// Following the changes to a range of keys.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "keyleaf/client/error.h"
#include "keyleaf/client/record.h"

namespace keyleaf::client {

// Without `after` or `initial`, a watch gives the changes from now on.
struct WatchQuery {
  KeyRange range;
  std::optional<Revision> after;  // Gives the changes whose revisions are greater.
  bool initial = false;           // First gives the present records, as inserts.
};

enum class EventKind : std::uint8_t {
  kUnknown,  // From a server that is newer than this library.
  // The key now holds `value`. Where a key has many values, that takes the place of the first that
  // equals `previous`, or without `previous` is one more.
  kInsert,
  kDelete,       // The key is gone. With `previous`, only the first value that equals it is.
  kExpire,       // Like kDelete, because the key's lifetime has ended.
  kDeleteRange,  // Every key in `range` is gone.
  kLoad,         // The records changed in bulk. Read them again.
  kDrop,         // The index is gone, and the watch ends with kNotFound.
};

struct WatchEvent {
  Revision revision = Revision::kNone;
  EventKind kind = EventKind::kUnknown;
  Key key;  // Of kInsert, kDelete and kExpire.
  std::optional<Value> value;
  std::optional<Value> previous;
  KeyRange range;
  std::optional<Key> base_key;  // In a secondary index: the record's key in the base.
};

// The next events, which are valid only while the handler runs. An update without any is a
// progress mark: one comes at the start, and every few seconds while nothing happens.
struct WatchUpdate {
  std::span<const WatchEvent> events;
  // Every change up to here has been handed over, so this is the `after` for a later watch. A large
  // commit may span updates. Its events then have a greater revision, and that watch repeats them.
  Revision revision = Revision::kNone;
  // The events are present records, and `revision` is not yet one to resume from. If the connection
  // breaks among them, they start over, behind a kDeleteRange of the whole watched range.
  bool initial = false;
};

enum class WatchStep : std::uint8_t { kContinue, kStop };

// An error ends the watch too, and becomes its result.
using WatchHandler = std::function<Result<WatchStep>(const WatchUpdate&)>;

struct WatchOptions {
  // How long to try to reconnect. Unset, for ever.
  std::optional<std::chrono::milliseconds> give_up_after;
  // Told once each time that the server is lost.
  std::function<void(const Error&)> on_disconnect;
};

}  // namespace keyleaf::client
