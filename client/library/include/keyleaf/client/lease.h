// Leases, which are deadlines that their owners keep moving, and the locks that rest on them.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <stop_token>
#include <string>
#include <utility>

#include "keyleaf/client/error.h"
#include "keyleaf/client/lifetime.h"
#include "keyleaf/client/revision.h"

namespace keyleaf::client {

struct LeaseInfo {
  LeaseId id = LeaseId::kNone;
  std::chrono::milliseconds ttl{};  // What it was granted, and gets at each renewal.
  std::chrono::milliseconds left{};
  Revision revision = Revision::kNone;  // Of the grant or renewal. A list has none.
};

// Greater for each holder of a lock than for all before.
// NOLINTNEXTLINE(performance-enum-size): the server picks the other values, from all 64 bits.
enum class FencingToken : std::uint64_t { kNone = 0 };

// These two are checks for a transaction.
struct LeaseAlive {
  LeaseId lease = LeaseId::kNone;
};

struct LockHeld {
  std::string name;
  FencingToken token = FencingToken::kNone;
};

// A lease that renews itself in the background, three times in each time to live, until it is
// revoked or destroyed. Made by Client::keep_lease. The const members are thread-safe.
//
// It counts as lost once the server says that it has ended, or nine tenths of its time to live have
// passed since the last successful renewal was sent. Time in which the process was paused or the
// machine asleep counts. A lost lease stays lost.
class KeptLease {
 public:
  KeptLease(KeptLease&& other) noexcept;
  KeptLease& operator=(KeptLease&& other) noexcept;
  ~KeptLease();  // Revokes it.

  LeaseId id() const;
  // Until it counts as lost, if no further renewal succeeds. Zero once it does.
  std::chrono::milliseconds time_left() const;
  // Once it is lost or revoked, kAborted with the cause.
  Result<> status() const;
  // Is stopped when it is lost or revoked. Its callbacks must not revoke or destroy the lease.
  std::stop_token lost() const;

  // Waits at most limits::kMaxRevokeSeconds. If that fails, the lease ends by itself in time.
  Result<> revoke();

 private:
  friend class Client;
  class Keeper;

  explicit KeptLease(std::unique_ptr<Keeper> keeper);

  std::unique_ptr<Keeper> keeper_;
};

inline constexpr std::chrono::seconds kDefaultLockTtl{10};

struct LockOptions {
  // Of the lock's lease, and so how long others wait for a holder that has died. It should outlast
  // a restart or an election.
  std::chrono::milliseconds ttl = kDefaultLockTtl;
};

// A lock that is held until this is destroyed, or its lease is lost. Made by Client::lock.
//
// A holder can lose the lock at any moment, as when it is paused. So guard each write with held(),
// or have another system refuse tokens below the greatest that it has seen.
class Lock {
 public:
  const std::string& name() const { return held_.name; }
  FencingToken token() const { return held_.token; }
  // For TransactionRequest::checks and Transaction::require.
  const LockHeld& held() const { return held_; }
  // It tells when the lock is lost. Keys that are given this lease go with the lock.
  const KeptLease& lease() const { return lease_; }

  Result<> unlock() { return lease_.revoke(); }

 private:
  friend class Client;

  Lock(LockHeld held, KeptLease lease) : held_(std::move(held)), lease_(std::move(lease)) {}

  LockHeld held_;
  KeptLease lease_;
};

// A lease's place in a lock's line.
struct LockClaim {
  bool held = false;
  FencingToken token = FencingToken::kNone;
};

}  // namespace keyleaf::client
