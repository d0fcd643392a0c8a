// How long keys live.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "keyleaf/client/revision.h"

namespace keyleaf::client {

// NOLINTNEXTLINE(performance-enum-size): the server picks the other values, from all 64 bits.
enum class LeaseId : std::uint64_t { kNone = 0 };

// With neither `ttl` nor `lease`, a key is permanent. It cannot have both. An index whose keys have
// many values takes only permanent ones.
struct Lifetime {
  std::optional<std::chrono::milliseconds> ttl;  // The key expires after this long.
  LeaseId lease = LeaseId::kNone;                // The key expires when this lease ends.
  bool keep = false;  // A present key keeps the lifetime it has; the above are for a new one.
};

// What is left of a key's lifetime.
struct TimeToLive {
  bool found = false;
  std::optional<std::chrono::milliseconds> left;  // Unset if the key is permanent.
  LeaseId lease = LeaseId::kNone;
  Revision revision = Revision::kNone;
};

}  // namespace keyleaf::client
