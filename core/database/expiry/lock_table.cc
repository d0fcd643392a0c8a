#include "database/expiry/lock_table.h"

#include <vector>

#include "index/keys.h"
#include "keyleaf/limits.h"
#include "storage/ids.h"

namespace keyleaf::database {
namespace {

std::unexpected<Error> out_of_line(LeaseId lease, std::string_view lock) {
  return std::unexpected(
      Error{ErrorCode::kNotFound,
            fmt::format("lease {} has ended, or has given up its place in line for the lock {}",
                        number(lease), index::quote(lock))});
}

}  // namespace

void LockTable::add(Claim claim, FencingToken token) {
  lines_[claim.second].emplace(token, claim.first);
  tokens_.emplace(std::move(claim), token);
}

std::optional<FencingToken> LockTable::claim(std::string_view lock, LeaseId lease,
                                             FencingToken token) {
  Claim claim(lease, lock);
  const Lock guard(mutex_);
  if (const auto known = tokens_.find(claim); known != tokens_.end()) return known->second;
  if (tokens_.size() >= limits::kMaxLockClaims) return std::nullopt;
  add(std::move(claim), token);
  return token;
}

void LockTable::release(std::string_view lock, LeaseId lease) { remove({Claim(lease, lock)}); }

void LockTable::release_all(std::span<const LeaseId> leases) {
  std::vector<Claim> claims;
  for (const LeaseId lease : leases) {
    // The applier may read without the mutex.
    for (auto claim = tokens_.lower_bound({lease, ""});
         claim != tokens_.end() && claim->first.first == lease; ++claim) {
      claims.push_back(claim->first);
    }
  }
  if (!claims.empty()) remove(claims);
}

// Nobody is told until all have gone, or one that is about to go could hear that it holds a lock.
void LockTable::remove(const std::vector<Claim>& claims) {
  Lock guard(mutex_);
  for (const Claim& claim : claims) {
    const auto removed = tokens_.extract(claim);
    if (removed.empty()) continue;
    const auto line = lines_.find(claim.second);
    line->second.erase(removed.mapped());
    if (line->second.empty()) lines_.erase(line);
  }
  for (const auto& [lease, lock] : claims) {
    if (const auto line = lines_.find(lock); line != lines_.end()) {
      tell_waiters(guard, {line->second.begin()->second, lock}, {});
    }
    tell_waiters(guard, {lease, lock}, out_of_line(lease, lock));
  }
}

void LockTable::tell_waiters(Lock& lock, const Claim& claim, const Result<>& result) {
  std::vector<Completion> told;
  auto wait = waits_by_claim_.lower_bound({claim, LockWaitId::kNone});
  for (; wait != waits_by_claim_.end() && wait->first == claim;
       wait = waits_by_claim_.erase(wait)) {
    told.push_back(std::move(waits_.extract(wait->second).mapped().second));
  }
  lock.unlock();
  for (Completion& done : told) done(result);
  told.clear();
  lock.lock();
}

LeaseId LockTable::holder(std::string_view lock, FencingToken token) const {
  const Lock guard(mutex_);
  const auto line = lines_.find(lock);
  const bool is_held = line != lines_.end() && line->second.begin()->first == token;
  return is_held ? line->second.begin()->second : LeaseId::kNone;
}

std::size_t LockTable::claims() const {
  const Lock guard(mutex_);
  return tokens_.size();
}

LockWaitId LockTable::await(std::string_view lock, LeaseId lease, Completion done) {
  Claim claim(lease, lock);
  Lock guard(mutex_);
  const bool is_in_line = tokens_.contains(claim);
  if (!is_in_line || lines_.find(lock)->second.begin()->second == lease) {
    guard.unlock();
    done(is_in_line ? Result<>() : out_of_line(lease, lock));
    return LockWaitId::kNone;
  }
  last_wait_ = successor(last_wait_);
  waits_by_claim_.emplace(claim, last_wait_);
  waits_.emplace(last_wait_, std::pair(std::move(claim), std::move(done)));
  return last_wait_;
}

void LockTable::cancel(LockWaitId wait) {
  Lock guard(mutex_);
  auto cancelled = waits_.extract(wait);
  if (cancelled.empty()) return;
  auto& [claim, done] = cancelled.mapped();
  waits_by_claim_.erase({claim, wait});
  guard.unlock();
  done(std::unexpected(Error{ErrorCode::kCancelled, "the wait for the lock was cancelled"}));
}

void LockTable::encode(Encoder& out) const {
  const Lock guard(mutex_);
  out.varint(tokens_.size());
  for (const auto& [claim, token] : tokens_) {
    out.fixed(claim.first);
    out.fixed(token);
    out.string(claim.second);
  }
}

void LockTable::decode(Decoder& in) {
  const Lock guard(mutex_);
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    const auto lease = in.fixed<LeaseId>();
    const auto token = in.fixed<FencingToken>();
    Claim claim(lease, in.string());
    in.require(!tokens_.contains(claim) && !lines_[claim.second].contains(token));
    add(std::move(claim), token);
  }
}

}  // namespace keyleaf::database
