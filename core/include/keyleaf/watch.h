// Every change to a range of keys: once, in commit order, and only after it is durable.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>

#include "keyleaf/error.h"
#include "keyleaf/record.h"
#include "keyleaf/revision.h"

namespace keyleaf {

namespace database {
class Watcher;
}

// The numbers are stored on disk.
enum class EventKind : std::uint8_t {
  // The key now holds `value`. Where a key has many values, `value` takes the place of the first
  // that equals `previous`, or without that is one more.
  kInsert = 1,
  // The key is gone. With `previous`, only the first of its values that equals that one is.
  kDelete = 2,
  kExpire = 3,       // Like kDelete. Reads stopped showing the key a moment before.
  kDeleteRange = 4,  // Every key in `range` is gone.
  kLoad = 5,         // The records changed in bulk. Read them again.
  kDrop = 6,         // The index is gone, and the watch ends.
};

struct WatchEvent {
  Revision revision = Revision::kNone;
  EventKind kind = EventKind::kInsert;
  Key key;
  std::optional<Value> value;
  std::optional<Value> previous;
  KeyRange range;
  // In a secondary index: the key that the record has in the base.
  std::optional<Key> base_key;
};

// Without `after` or `initial`, a watch starts from now.
struct WatchOptions {
  KeyRange range;
  // Gives the changes whose revisions are greater.
  std::optional<Revision> after;
  // First gives the present records, as inserts.
  bool initial = false;
};

// A place in the database's history. It holds no event, so a slow one costs others nothing, but
// one that falls behind the history fails with kOutOfRange. It never skips. It may move between
// threads, but serves one at a time.
class Watch {
 public:
  // The views last for the call. While is_initial(), it is bound like a Scan::Visitor.
  using Visitor = std::function<void(const WatchEvent&)>;

  explicit Watch(std::unique_ptr<database::Watcher> watcher);
  Watch(Watch&& other) noexcept;
  Watch& operator=(Watch&& other) noexcept;
  ~Watch();

  // Visits the next few events, if there are any. Returns whether more may be ready.
  Result<bool> next(const Visitor& visit);
  // Like next(), but returns nothing rather than wait for a writer or the disk.
  std::optional<Result<bool>> try_next(const Visitor& visit);

  // Whether next() has yet to give all of the present records.
  bool is_initial() const;
  // After that: every change up to this one has been visited, so another watch can start from it.
  Revision revision() const;

  // Waits until more may be ready, or for a stop.
  void wait(const std::stop_token& stop = {});
  // The same without a thread: calls `wake` once, usually on the committing thread, where it must
  // neither block nor call the watch.
  void notify(std::move_only_function<void()> wake);
  // From any thread: ends either wait now, if there is one.
  void interrupt();

 private:
  std::unique_ptr<database::Watcher> watcher_;
};

}  // namespace keyleaf
