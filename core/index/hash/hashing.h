#pragma once

#include <cstdint>
#include <type_traits>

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

template <typename View>
Hash hash_of(const Layout& layout, View key) {
  const std::uint64_t mixed = checksum(key, layout.hash_seed);
  Hash hash{mixed, static_cast<Fingerprint>(mixed >> 56U)};
  if constexpr (std::is_integral_v<View>) {
    if (layout.hash_function == HashFunction::kLowBits) hash.bits = static_cast<std::uint64_t>(key);
  }
  return hash;
}

}  // namespace keyleaf::index::hash
