// The numbers that put a server's writes in order.
#pragma once

#include <cstdint>

namespace keyleaf::client {

// It grows with every commit, may skip, and is the same on every node. The reply to a write has
// the write's own. The reply to a read has that of the last write it saw, so a watch after it
// misses nothing and repeats nothing. A server from before revisions always says kNone.
// NOLINTNEXTLINE(performance-enum-size): the server picks the other values, from all 64 bits.
enum class Revision : std::uint64_t { kNone = 0 };

}  // namespace keyleaf::client
