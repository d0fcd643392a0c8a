#include "index/layout.h"

#include <algorithm>

#include "index/hash/bucket.h"
#include "index/stored_keys.h"
#include "index/tree/node.h"
#include "index/value_store.h"
#include "keyleaf/limits.h"
#include "storage/fault.h"

namespace keyleaf::index {
namespace {

template <typename... Arguments>
void require(bool condition, fmt::format_string<Arguments...> reason, Arguments&&... arguments) {
  if (!condition) fail(ErrorCode::kInvalidArgument, reason, std::forward<Arguments>(arguments)...);
}

void resolve_order(IndexOptions& options) {
  if (options.node_bytes) {
    require(!options.order, "give an order or node bytes, not both");
    require(options.fields.has_value(), "node bytes need a field count to set the order from");
    require(*options.node_bytes >= limits::kMinNodeBytes, "node bytes must be at least {}, not {}",
            limits::kMinNodeBytes, *options.node_bytes);
    options.order = std::max(limits::kMinOrder, *options.node_bytes / (4 + 4 * *options.fields));
    if (options.kind == IndexKind::kBTree) options.order = std::max(4U, *options.order / 2 * 2);
    options.node_bytes.reset();
  }
  if (options.order) {
    require(*options.order >= limits::kMinOrder, "the order must be at least {}, not {}",
            limits::kMinOrder, *options.order);
    require(
        options.kind != IndexKind::kBTree || *options.order % 2 == 0,
        "a classic B-tree's order must be even, since it is twice the minimum degree; {} is not",
        *options.order);
  }
}

void check_variants(const IndexOptions& options) {
  const bool bplus = options.kind == IndexKind::kBPlus;
  const bool heap = options.storage == Storage::kHeap;
  require(bplus || !options.duplicates, "only a B+ tree can hold duplicates");
  require(bplus || !heap, "only a B+ tree can keep its values in a heap");
  require(options.kind != IndexKind::kHash || !options.lazy_delete,
          "only a tree can delete lazily");
}

void check_secondary(const IndexOptions& options) {
  require(!options.field || !options.path, "a secondary index has a field or a path, not both");
  require(options.on.has_value() == (options.field || options.path),
          "a secondary index needs both the index that it is on and a field or a path");
  require(options.on || !options.unique, "only a secondary index can be made unique");
  require(options.path || options.key_type != KeyType::kFloat,
          "only a secondary index with a path can have float keys");
  if (!options.on) return;
  require(options.kind != IndexKind::kHash, "a secondary index must be a tree");
  require(!options.duplicates, "a secondary index has duplicates anyway (leave that option out)");
  require(options.storage != Storage::kHeap,
          "a secondary index stores no values, and so has no heap");
  if (options.path) {
    require(!options.fields, "a path is for JSON values, which have no count of fields");
    parse_path(*options.path);
  } else {
    const std::uint32_t fields = options.fields.value_or(0);
    require(options.field >= 1U && options.field <= fields,
            "the base's records have fields 1 to {}, and no field {}", fields,
            options.field.value_or(0));
  }
}

// A classic B-tree's record may move up, where it gains a child.
template <typename Keys>
std::size_t overhead_of(IndexKind kind) {
  if (kind == IndexKind::kHash) return Bucket<Keys>::kEntryOverhead;
  return Node<Keys>::kEntryOverhead + (kind == IndexKind::kBTree ? sizeof(PageId) : 0);
}

// The least room that an entry must be allowed. A record is kept whole if any page could hold it.
std::size_t needed_entry_bytes(const Layout& layout) {
  const std::size_t overhead = layout.entry_overhead(max_stored_key_bytes(layout));
  const std::size_t with_record = overhead + layout.fields * sizeof(std::int32_t);
  const bool holds_records = layout.fields > 0 && !layout.uses_heap && !layout.is_secondary();
  if (holds_records && with_record <= layout.max_entry_bytes) return with_record;
  return overhead + sizeof(OverflowLink);
}

}  // namespace

IndexOptions resolve(IndexOptions options) {
  const bool byte_keys = options.key_type == KeyType::kBytes;
  if (options.fields) {
    require(*options.fields >= 1 && *options.fields <= limits::kMaxFields,
            "a record has 1 to {} fields, not {}", limits::kMaxFields, *options.fields);
    require(!byte_keys, "a record index has integer keys, because its first field is the key");
  }
  resolve_order(options);
  check_variants(options);
  check_secondary(options);
  if (options.kind == IndexKind::kHash) {
    options.hash_function = options.hash_function.value_or(HashFunction::kMix);
    require(!byte_keys || options.hash_function != HashFunction::kLowBits,
            "the low-bits hash function needs integer keys");
  } else {
    require(!options.hash_function, "only a hash index has a hash function");
  }
  return options;
}

Layout::Layout(const IndexOptions& options, std::uint64_t seed, std::size_t page_size,
               KeyType base_keys)
    : kind(options.kind),
      duplicates(options.duplicates),
      uses_heap(options.storage == Storage::kHeap),
      lazy_delete(options.lazy_delete),
      indexed_field(options.field.value_or(0)),
      path(options.path ? parse_path(*options.path) : MemberPath()),
      unique(options.unique),
      base_key_type(base_keys),
      user_key_type(options.key_type),
      key_type(duplicates || has_path() ? KeyType::kBytes : user_key_type),
      hash_function(options.hash_function.value_or(HashFunction::kMix)),
      hash_seed(seed),
      fields(options.fields.value_or(0)),
      order(options.order.value_or(0)),
      max_entries(order == 0 || kind == IndexKind::kHash ? order : order - 1),
      page_bytes(page_size),
      capacity(cells_end(page_size) - sizeof(SlottedHeader)),
      fixed_overhead(key_type == KeyType::kInteger ? overhead_of<IntegerKeys>(kind)
                                                   : overhead_of<ByteKeys>(kind)),
      // An overfull page can then always be cut in two that fit and are a quarter full, even if
      // the entry at the cut is lifted out.
      max_entry_bytes(capacity / (kind == IndexKind::kBTree ? 4 : 2)) {
  require(needed_entry_bytes(*this) <= max_entry_bytes,
          "a classic B-tree with pages of {} bytes cannot hold these byte keys together with its "
          "base's (use a B+ tree)",
          page_bytes);
  if (order == 0) return;
  const std::size_t most_entries = capacity / needed_entry_bytes(*this);
  std::size_t most = most_entries + (order - max_entries);
  if (kind == IndexKind::kBTree) most -= most % 2;
  require(order <= most,
          "order {} does not fit a page of {} bytes with these keys and values; the most is {} "
          "(lower the order, leave it out, or use a larger page size)",
          order, page_bytes, most);
  max_entry_bytes = capacity / max_entries;
}

}  // namespace keyleaf::index
