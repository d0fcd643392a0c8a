// The lines of leases that hold locks and wait for them. Only the applier changes them; any thread
// may ask and wait.
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "keyleaf/error.h"
#include "keyleaf/lease.h"
#include "storage/encoding.h"

namespace keyleaf::database {

class LockTable {
 public:
  using Completion = std::move_only_function<void(Result<>)>;

  // Gives the lease this token and the last place in line, unless it has a place. Returns its
  // token, or nothing if there is no room.
  std::optional<FencingToken> claim(std::string_view lock, LeaseId lease, FencingToken token);
  void release(std::string_view lock, LeaseId lease);
  void release_all(std::span<const LeaseId> leases);

  // The lease that holds the lock under this token, or kNone.
  LeaseId holder(std::string_view lock, FencingToken token) const;
  std::size_t claims() const;

  // As in Database.
  LockWaitId await(std::string_view lock, LeaseId lease, Completion done);
  void cancel(LockWaitId wait);

  void encode(Encoder& out) const;
  void decode(Decoder& in);

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Claim = std::pair<LeaseId, std::string>;
  // Tokens only grow, so their order is that of the line.
  using Line = std::map<FencingToken, LeaseId>;

  void add(Claim claim, FencingToken token);
  void remove(const std::vector<Claim>& claims);
  // Releases the lock meanwhile.
  void tell_waiters(Lock& lock, const Claim& claim, const Result<>& result);

  mutable std::mutex mutex_;
  std::map<std::string, Line, std::less<>> lines_;
  std::map<Claim, FencingToken> tokens_;

  std::map<LockWaitId, std::pair<Claim, Completion>> waits_;
  std::set<std::pair<Claim, LockWaitId>> waits_by_claim_;
  LockWaitId last_wait_ = LockWaitId::kNone;
};

}  // namespace keyleaf::database
