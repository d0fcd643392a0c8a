// A structure's keys are unique. Where a user's key has many values, each is stored under a longer
// key that begins with it, so one key may span any number of leaves and every step stays a descent.
//
//   duplicates             bytes:    | the key, sortable | sequence number u64, big-endian |
//   secondary, by path     bytes:    | the key, sortable | the base's: sortable, or its bytes |
//   secondary, by field    integer:  the field in the high 32 bits, the base's key + 2^31 in the
//   low
//
// A key's sortable form is bytes that sort as the keys do, and none of which begins another. An
// integer is big-endian with its sign bit flipped. So is a float, but a negative one has all its
// bits flipped. A byte key is cut into groups of 8, each padded with zeros and followed by a byte:
// the number of real bytes in the last group, or 9 in the others.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "index/bounds.h"
#include "index/layout.h"

namespace keyleaf::index {

// A key of an index with float keys is an integer or decimal text. Nothing unless it is finite.
std::optional<double> float_of(Key key);

// Of a valid key, for an index with that type of key.
void append_sortable(std::string& out, KeyType type, Key key);
void append_sortable(std::string& out, double key);
// Of the first 8 bytes, padded with zeros.
std::uint64_t read_big_endian(std::string_view bytes);
std::size_t max_stored_key_bytes(const Layout& layout);

// Views of bytes point into `buffer`.
Key sequenced_key(Key key, std::uint64_t sequence, std::string& buffer);
std::uint64_t sequence_of(Key sequenced);

// The key under which a secondary index by field lists a record of its base.
std::int64_t entry_for(const Layout& secondary, std::string_view record);
// Completes that of one by path.
void append_base_key(std::string& out, Key base_key);
// An entry is a stored key as bytes: an integer one in its sortable form.
Key stored_key_of(const Layout& secondary, std::string_view entry);
// Bytes are a view of the stored key's.
Key base_key_of(const Layout& secondary, Key stored);

// Also takes a separator, which may be cut short.
Key user_key(const Layout& layout, Key stored, std::string& buffer);
Bounds stored_bounds(const Layout& layout, Bounds bounds);

}  // namespace keyleaf::index
