#include "index/layout.h"

#include <algorithm>

#include "index/hash/bucket.h"
#include "index/node.h"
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
    options.node_bytes.reset();
  }
  if (options.order) {
    require(*options.order >= limits::kMinOrder, "the order must be at least {}, not {}",
            limits::kMinOrder, *options.order);
  }
}

template <typename Keys>
std::size_t overhead_of(IndexKind kind) {
  return kind == IndexKind::kHash ? Bucket<Keys>::kEntryOverhead : Node<Keys>::kEntryOverhead;
}

// The least room that an entry must be allowed. A record is kept whole if any page could hold it.
std::size_t needed_entry_bytes(const Layout& layout) {
  const std::size_t overhead =
      layout.entry_overhead(layout.key_type == KeyType::kBytes ? limits::kMaxKeyBytes : 0);
  const std::size_t with_record = overhead + layout.fields * sizeof(std::int32_t);
  if (layout.fields > 0 && with_record <= layout.max_entry_bytes) return with_record;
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
  if (options.kind == IndexKind::kHash) {
    options.hash_function = options.hash_function.value_or(HashFunction::kMix);
    require(!byte_keys || options.hash_function != HashFunction::kLowBits,
            "the low-bits hash function needs integer keys");
  } else {
    require(!options.hash_function, "only a hash index has a hash function");
  }
  return options;
}

Layout::Layout(const IndexOptions& options, std::uint64_t seed, std::size_t page_size)
    : kind(options.kind),
      key_type(options.key_type),
      hash_function(options.hash_function.value_or(HashFunction::kMix)),
      hash_seed(seed),
      fields(options.fields.value_or(0)),
      order(options.order.value_or(0)),
      max_entries(order == 0 || kind == IndexKind::kHash ? order : order - 1),
      page_bytes(page_size),
      capacity(cells_end(page_size) - sizeof(SlottedHeader)),
      fixed_overhead(key_type == KeyType::kInteger ? overhead_of<IntegerKeys>(kind)
                                                   : overhead_of<ByteKeys>(kind)),
      // With no entry over half a page, an overfull page can always be cut in two that fit.
      max_entry_bytes(capacity / 2) {
  if (order == 0) return;
  const std::size_t most_entries = capacity / needed_entry_bytes(*this);
  require(max_entries <= most_entries,
          "order {} does not fit a page of {} bytes with these keys and values; the most is {} "
          "(lower the order, leave it out, or use a larger page size)",
          order, page_bytes, most_entries + (order - max_entries));
  max_entry_bytes = capacity / max_entries;
}

}  // namespace keyleaf::index
