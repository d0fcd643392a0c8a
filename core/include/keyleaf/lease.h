// Keys that expire, leases, and the locks that leases hold.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "keyleaf/revision.h"

namespace keyleaf {

// A deadline that many keys share, and that its owner keeps moving. No id is given out twice.
enum class LeaseId : std::uint64_t { kNone = 0 };

// How long a key lives: for a time, as long as a lease, or with neither set, for ever.
struct Lifetime {
  std::optional<std::chrono::milliseconds> ttl;
  LeaseId lease = LeaseId::kNone;
  // A key that is present keeps the lifetime that it has, and the others are for a new key alone.
  bool keep = false;

  bool ends() const { return ttl || lease != LeaseId::kNone; }
  friend bool operator==(const Lifetime&, const Lifetime&) = default;
};

struct LeaseInfo {
  LeaseId id = LeaseId::kNone;
  std::chrono::milliseconds ttl{};
  std::chrono::milliseconds left{};
};

// Greater than that of every earlier holder of the lock. A transaction can check it.
enum class FencingToken : std::uint64_t { kNone = 0 };

// The numbers are stored in the log.
enum class LeaseAction : std::uint8_t {
  kGrant = 0,   // Takes `ttl`. The others take `lease`, and fail with kNotFound once it has ended.
  kRenew = 1,   // Gives the lease its whole time again.
  kRevoke = 2,  // Ends it: its keys expire, and its locks pass on.
  kLock = 3,    // Puts it in the line for `lock`, unless it is there. The first in line holds it.
  kUnlock = 4,  // Takes it out of that line, if it is there.
};

struct LeaseRequest {
  LeaseAction action = LeaseAction::kGrant;
  LeaseId lease = LeaseId::kNone;
  std::chrono::milliseconds ttl{};
  std::string_view lock;
};

struct LeaseAnswer {
  Revision revision = Revision::kNone;
  LeaseId lease = LeaseId::kNone;
  std::chrono::milliseconds ttl{};
  // After kLock.
  FencingToken token = FencingToken::kNone;
  bool holds_lock = false;
};

// Names a call of Database::await_lock().
enum class LockWaitId : std::uint64_t { kNone = 0 };

}  // namespace keyleaf
