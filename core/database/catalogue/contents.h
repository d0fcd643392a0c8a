// What a reader of an index needs besides its pages.
#pragma once

#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>
#include <vector>

#include "index/context.h"
#include "keyleaf/error.h"
#include "keyleaf/lease.h"

namespace keyleaf::database {

using WallTime = std::chrono::sys_time<std::chrono::milliseconds>;
inline constexpr WallTime kNoDeadline = WallTime::max();

// Of something that has not expired.
inline std::chrono::milliseconds time_left(WallTime deadline, WallTime now) {
  return std::max(deadline - now, std::chrono::milliseconds(1));
}

// One structure. Rebuilding it replaces this whole.
struct Contents {
  OwnerId owner = OwnerId::kNone;
  index::IndexState state;
  // Set once the index is dropped or quarantined, or when a write could not be finished.
  std::optional<Error> unreadable;

  bool is_quarantined() const {
    return state.has_losses() && unreadable && unreadable->code == ErrorCode::kDataLoss;
  }
  Contents despite_quarantine() const {
    return {owner, state, is_quarantined() ? std::nullopt : unreadable};
  }
};

// When a key's life ends: at a time, or with a lease.
struct End {
  WallTime deadline = kNoDeadline;
  LeaseId lease = LeaseId::kNone;

  friend bool operator==(const End&, const End&) = default;
};

// The keys of an index that have expired, but are not swept away yet.
struct Expired {
  bool any() const { return keys > 0 || is_presumed || trouble; }
  bool includes(const End& end) const {
    return end.deadline <= through || (leases && std::ranges::binary_search(*leases, end.lease));
  }

  WallTime through{};
  std::shared_ptr<const std::vector<LeaseId>> leases;  // Sorted.
  std::uint64_t keys = 0;
  // It goes by this machine's clock, and `keys` has not been counted.
  bool is_presumed = false;
  // Why none of the above can be trusted.
  std::optional<Error> trouble;
};

// The lifetimes of an index's keys. Only the tree is stored: Expiry works the rest out from it.
struct Deadlines {
  // Each has two entries.
  std::uint64_t keys() const { return tree.state.records / 2; }

  Contents tree;  // Without an owner until a key needs it.
  Expired expired;
  WallTime next = kNoDeadline;  // No other key expires by its own deadline before this.
  bool may_have_leases = false;
};

}  // namespace keyleaf::database
