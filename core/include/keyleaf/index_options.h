// The shape of an index, fixed when it is created. docs/indexes.md has the structure rules.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "keyleaf/record.h"

namespace keyleaf {

// The numbers of these enumerations are stored on disk.
enum class IndexKind : std::uint8_t { kBPlus = 0, kHash = 1 };
enum class HashFunction : std::uint8_t { kMix = 0, kLowBits = 1 };

struct IndexOptions {
  IndexKind kind = IndexKind::kBPlus;
  KeyType key_type = KeyType::kInteger;
  // Makes a record index: each value is this many int32, the first being the key.
  std::optional<std::uint32_t> fields;
  // At most order - 1 keys in a tree node, `order` records in a bucket. Unset, they fill by bytes.
  std::optional<std::uint32_t> order;
  // With `fields`, another way to give the order: max(3, node_bytes / (4 + 4 * fields)).
  std::optional<std::uint32_t> node_bytes;
  // For a hash only, where it defaults to kMix.
  std::optional<HashFunction> hash_function;

  friend bool operator==(const IndexOptions&, const IndexOptions&) = default;
};

struct IndexInfo {
  std::string name;
  // With defaults filled in, and `node_bytes` turned into `order`.
  IndexOptions options;
  std::uint64_t records = 0;
  // The default index before its first insert.
  bool unborn = false;
};

}  // namespace keyleaf
