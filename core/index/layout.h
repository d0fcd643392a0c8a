// An index's options, turned into the numbers that its algorithms work with.
#pragma once

#include <cstddef>
#include <cstdint>

#include "index/secondary/path.h"
#include "keyleaf/index_options.h"
#include "keyleaf/record.h"

namespace keyleaf::index {

// Fills in the defaults, or fails with the reason why the options cannot hold together.
IndexOptions resolve(IndexOptions options);

struct Layout {
  // From resolved options. Fails if the order does not fit the page.
  Layout(const IndexOptions& options, std::uint64_t seed, std::size_t page_size,
         KeyType base_keys = KeyType::kInteger);

  // What an entry takes in its page, apart from the value.
  std::size_t entry_overhead(std::size_t key_bytes) const { return fixed_overhead + key_bytes; }

  bool has_path() const { return !path.empty(); }
  bool is_secondary() const { return indexed_field != 0 || has_path(); }
  bool has_many_values_per_key() const { return duplicates || is_secondary(); }

  IndexKind kind;
  bool duplicates;
  bool uses_heap;
  bool lazy_delete;
  // A secondary index has one of these two. Fields count from 1.
  std::uint32_t indexed_field;
  MemberPath path;
  bool unique;
  KeyType base_key_type;
  KeyType user_key_type;
  KeyType key_type;  // Of the stored keys: see stored_keys.h.
  HashFunction hash_function;
  std::uint64_t hash_seed;
  std::uint32_t fields;       // 0 unless a record index.
  std::uint32_t order;        // 0 if pages fill by bytes.
  std::uint32_t max_entries;  // In a node or a bucket; 0 if pages fill by bytes.
  std::size_t page_bytes;
  std::size_t capacity;  // The bytes of a page that entries can use.
  std::size_t fixed_overhead;
  // A value that would make its entry larger than this goes to overflow pages. With an order, it
  // is small enough that a full count of entries always fits.
  std::size_t max_entry_bytes;
};

}  // namespace keyleaf::index
