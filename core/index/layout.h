// An index's options, turned into the numbers that its algorithms work with.
#pragma once

#include <cstddef>
#include <cstdint>

#include "keyleaf/index_options.h"
#include "keyleaf/record.h"

namespace keyleaf::index {

// Fills in the defaults, or fails with the reason why the options cannot hold together.
IndexOptions resolve(IndexOptions options);

struct Layout {
  // From resolved options. Fails if the order does not fit the page.
  Layout(const IndexOptions& options, std::uint64_t seed, std::size_t page_size);

  // What an entry takes in its page, apart from the value.
  std::size_t entry_overhead(std::size_t key_bytes) const { return fixed_overhead + key_bytes; }

  bool is_secondary() const { return indexed_field != 0; }
  bool has_many_values_per_key() const { return duplicates || is_secondary(); }

  IndexKind kind;
  bool duplicates;
  bool uses_heap;
  bool lazy_delete;
  std::uint32_t indexed_field;  // From 1; 0 unless a secondary index.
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
