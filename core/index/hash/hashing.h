#pragma once

#include <cstdint>

#include "index/hash/bucket.h"
#include "index/layout.h"
#include "storage/checksum.h"

namespace keyleaf::index::hash {

struct Hash {
  std::uint64_t bits;  // The low ones choose the bucket.
  Fingerprint fingerprint;
};

constexpr std::uint64_t low_bits(std::uint64_t bits, unsigned count) {
  return bits & ((std::uint64_t{1} << count) - 1);
}

inline Hash hash_of(const Layout& layout, std::string_view key) {
  const std::uint64_t mixed = checksum(key, layout.hash_seed);
  return {mixed, static_cast<Fingerprint>(mixed >> 56U)};
}

inline Hash hash_of(const Layout& layout, std::int64_t key) {
  Hash hash = hash_of(layout, bytes_of(key));
  if (layout.hash_function == HashFunction::kLowBits) hash.bits = static_cast<std::uint64_t>(key);
  return hash;
}

}  // namespace keyleaf::index::hash
