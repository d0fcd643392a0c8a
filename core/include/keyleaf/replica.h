// One of several databases that share a log, and so hold the same records.
//
// Opened with Options::replica, a database logs nothing itself. It turns its writes into entries,
// the owner of the shared log puts those of all replicas in one order, and each replica applies
// them all. A write is answered when its own replica has applied it.
//
//   Database::apply -> take_proposals() -> the shared log -> apply() -> the answer
//
// An entry may be lost, repeated or delayed on its way into the log: it still takes effect at most
// once, and in its order. Reads see what has been applied, unless they synchronise() first.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/error.h"
#include "keyleaf/options.h"
#include "keyleaf/terms.h"

namespace keyleaf {

namespace database {
class Engine;
}

// An entry's place in the shared log, from 1. Places may be skipped.
enum class LogPosition : std::uint64_t { kNone = 0 };

// What the replicas have said of themselves.
struct Roster {
  std::uint64_t group = 0;  // Random, from the log's first entry on.
  std::map<MemberId, std::string> announcements;
};

// How far a replica has come.
struct ReplicaProgress {
  LogPosition position = LogPosition::kNone;
  // What the log's owner gave with that entry.
  std::string label;
  // A digest of the entries up to it. Replicas with different ones have not followed the same log.
  std::uint64_t history = 0;
};

// What is wrong with a replica's own disk.
struct StorageTrouble {
  // It takes no entries for now, as on a full disk.
  std::optional<Error> suspension;
  // It takes none until it is reopened.
  std::optional<Error> failure;
  // The first stored page that could not be read. A copy mends it.
  std::optional<Error> damage;
};

// Which copies take a database's place.
enum class Adopt : bool { kIfAhead, kAlways };

// A handle, which must not outlive its database. Every call is safe from any thread.
class Replica {
 public:
  using Sink = std::function<Result<>(std::string_view bytes)>;
  using Source = std::function<Result<>(std::span<char> exactly)>;

  explicit Replica(database::Engine& engine) : engine_(&engine) {}

  // Calls `done` once this replica holds every write that any replica had answered before. It must
  // not block. Many calls share one entry.
  void synchronise(std::move_only_function<void(Result<>)> done, Deadline deadline) const;

  // Whether this replica is the one to remove expired keys. It is safe for all to, but wasteful.
  void set_sweeping(bool sweeps) const;
  // For reads that cannot wait for Database::advance_clock(): until the next entry, they go by this
  // machine's clock. A key that they find gone may come back.
  void presume_time() const;
  // For a replica that goes on without entries which others may have applied. Watches refuse every
  // revision so far, and those that the entries can have had are never given out.
  void forget_history() const;

  // Feeding the log. None of these waits.

  // The entries that should now be appended, in order.
  std::vector<std::string> take_proposals() const;
  // Offers those that are still not applied once more, if the first has waited this long.
  void propose_again(std::chrono::milliseconds waited) const;
  // Fails the writes whose deadlines have passed. Call it often.
  void expire(Deadline now) const;
  // With an error, fails the writes that wait and those that come, until called without one.
  void set_log_status(const Result<>& status) const;
  // The same, for good.
  void stop_proposing() const;
  // Has all replicas forget one that has left, and its unfinished bulk loads.
  void dismiss(MemberId member) const;

  // Following the log.

  // Takes the log's entries in order, and skips those that it has. Returns false if this one must
  // be given again later, because the disk is full or a copy has been received. After an error the
  // database must be reopened. `stop` only cuts a compaction short. The label is a short note that
  // checkpoints and copies keep with the position. An empty entry changes nothing but those two,
  // and may have the present position.
  Result<bool> apply(LogPosition position, std::string_view entry, const std::stop_token& stop = {},
                     std::string_view label = {}) const;
  // It is stored with each checkpoint, so after a crash the entries since that one are needed.
  LogPosition applied() const;
  ReplicaProgress progress() const;
  StorageTrouble trouble() const;
  // Makes the entries applied so far dispensable.
  Result<> checkpoint() const;
  Roster roster() const;
  // All replicas must have the same.
  std::size_t page_bytes() const;

  // Catching up without the log, in bounded memory.

  // Streams every page as it was at one position, while entries go on being applied.
  Result<> send_copy(const Sink& sink) const;
  // Stores what another replica sent. If it is adopted, it takes this database's place at the
  // next opening, and its position is returned. An interruption changes nothing. One call at a
  // time, and none succeeds after one that has returned a position.
  Result<std::optional<LogPosition>> receive_copy(const Source& source,
                                                  Adopt adopt = Adopt::kIfAhead) const;

 private:
  database::Engine* engine_;
};

}  // namespace keyleaf
