// The shape of an index, fixed when it is created. docs/indexes.md has the structure rules.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "keyleaf/record.h"

namespace keyleaf {

// The numbers of these enumerations are stored on disk.
enum class IndexKind : std::uint8_t { kBPlus = 0, kHash = 1, kBTree = 2 };
enum class Storage : std::uint8_t { kInline = 0, kHeap = 1 };
enum class HashFunction : std::uint8_t { kMix = 0, kLowBits = 1 };

struct IndexOptions {
  IndexKind kind = IndexKind::kBPlus;
  KeyType key_type = KeyType::kInteger;
  // Makes a record index: each value is this many int32, the first being the key.
  std::optional<std::uint32_t> fields;
  // At most order - 1 keys in a tree node, `order` records in a bucket. Unset, they fill by bytes.
  std::optional<std::uint32_t> order;
  // With `fields`, another way to give the order: max(3, node_bytes / (4 + 4 * fields)), which
  // for a classic B-tree is rounded down to an even number of at least 4.
  std::optional<std::uint32_t> node_bytes;
  // For a hash only, where it defaults to kMix.
  std::optional<HashFunction> hash_function;
  // For a B+ tree: a key may hold many values, kept in the order of their insertion.
  bool duplicates = false;
  Storage storage = Storage::kInline;
  // For trees: deletes do not rebalance until the index is compacted.
  bool lazy_delete = false;
  // With `field` or `path`, makes a secondary index: a tree whose values are those of the index
  // `on`, its base. It changes with its base and refuses writes of its own. Values with equal keys
  // are in the order of their base keys.
  std::optional<std::string> on;
  // The keys are this field (from 1) of the base's records. `fields` is filled in from the base.
  std::optional<std::uint32_t> field;
  // The keys are this member of the base's JSON values, such as "address.city": its strings, whole
  // numbers or numbers, as `key_type` says. docs/documents.md has the rules.
  std::optional<std::string> path;
  // For a secondary index: no two of the base's records may have the same key in it.
  bool unique = false;

  bool has_many_values_per_key() const { return duplicates || on.has_value(); }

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
