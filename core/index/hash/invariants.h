// The extendible hash's invariants, where G is the global depth:
//
// 1. The directory has 2^G entries, and G >= 1. A key belongs to the entry that the low G bits of
//    its hash name.
// 2. A bucket of local depth L, 1 <= L <= G, has exactly the entries that share its L low bits.
// 3. Unless G is 1, some bucket has L = G: a directory that could be halved has been.
// 4. The directory is bounded by the data: G <= max_depth(records) + kDepthSlack. Where that
//    forbids a split, the bucket grows a chain of pages instead. With integer keys that stops at
//    limits::kMaxChainPages, and further records go to the spill tree. Format 1 had no such bound,
//    so longer chains are valid. No key is in both.
// 5. With an order M, a page holds at most M records. Only a bucket's sole page may be empty.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace keyleaf::index::hash {

// A directory may double while it stays within 8 entries a record, or 1,024 in all.
inline unsigned max_depth(std::uint64_t records) {
  return static_cast<unsigned>(std::bit_width(std::max<std::uint64_t>(8 * records, 1024))) - 1;
}

// It is forced to halve only well past that, so that it does not flap.
inline constexpr unsigned kDepthSlack = 1;

}  // namespace keyleaf::index::hash
