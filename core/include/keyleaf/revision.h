#pragma once

#include <cstdint>

namespace keyleaf {

// Each write has one, which all of its changes share. It grows with every commit, may skip, never
// goes back, and is the same on every replica. A read's is that of the last write that it saw, so a
// watch after it misses nothing and repeats nothing.
enum class Revision : std::uint64_t { kNone = 0 };

}  // namespace keyleaf
