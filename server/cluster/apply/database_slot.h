// Lends the node's database to its lanes. The database comes and goes, since a copy may replace it.
// Thread-safe.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>

#include "keyleaf/database.h"

namespace keyleaf::server::cluster {

// Tells one opening of the database from the next.
enum class Opening : std::uint64_t { kNone = 0 };

class DatabaseSlot {
 public:
  // Keeps the database attached while it is held. Its holder must heed `leaving`.
  struct Attachment {
    const Database& database;
    const Replica replica;
    const Opening opening;
    const std::stop_token leaving;

    // Passes a snapshot from one lane to another. A job must not own it, or it could outlive the
    // database.
    std::mutex mutex;
    std::optional<std::pair<std::uint64_t, Snapshot>> to_digest;
  };
  using Lease = std::shared_ptr<Attachment>;

  void attach(const Database& database);
  // Cuts short what may take long: compactions, digests and copies. Entries are still applied.
  void interrupt();
  // Waits for all leases.
  void detach();

  // Null while there is no database.
  Lease lease() const;
  // Null too once that opening has ended.
  Lease lease(Opening opening) const;

 private:
  mutable std::mutex mutex_;
  Lease attachment_;
  std::uint64_t openings_ = 0;
  std::stop_source leaving_;
  std::atomic<bool> attached_ = false;
};

// What a job fails with when it finds no database.
inline std::unexpected<Error> database_is_leaving() {
  return std::unexpected(Error{ErrorCode::kUnavailable, "the database is being closed"});
}

}  // namespace keyleaf::server::cluster
