// A structure's keys are unique. Where a user's key has many values, each is stored under a longer
// key that begins with it, so one key may span any number of leaves and every step stays a descent.
//
//   duplicates   bytes:    | the key, in a form that sorts alike | sequence number u64 |
//   secondary    integer:  the field in the high 32 bits, the base's key + 2^31 in the low
//
// Numbers in the first form are big-endian, and an integer key has its sign bit flipped. A byte key
// is cut into groups of 8, each padded with zeros and followed by a byte: the number of real bytes
// in the last group, or 9 in the others.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "index/bounds.h"
#include "index/layout.h"

namespace keyleaf::index {

// Views of bytes point into `buffer`.
Key sequenced_key(Key key, std::uint64_t sequence, std::string& buffer);
std::uint64_t sequence_of(Key sequenced);
std::size_t max_sequenced_bytes(KeyType type);

// The key under which a secondary index lists a record of its base.
std::int64_t entry_for(const Layout& secondary, std::string_view record);
std::int32_t base_key_of(std::int64_t secondary);

// Also takes a separator, which may be cut short.
Key user_key(const Layout& layout, Key stored, std::string& buffer);
Bounds stored_bounds(const Layout& layout, Bounds bounds);

}  // namespace keyleaf::index
