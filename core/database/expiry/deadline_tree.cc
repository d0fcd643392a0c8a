#include "database/expiry/deadline_tree.h"

#include <bit>

#include "index/structure.h"

namespace keyleaf::database {
namespace {

constexpr std::string_view kByKey("\0", 1);
constexpr char kByDeadline = 1;
constexpr char kByLease = 2;
constexpr std::size_t kEndBytes = 1 + sizeof(std::uint64_t);
constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63U;
constexpr std::string_view kWhat = "a key's lifetime";

std::uint64_t read_big_endian(Decoder& in) { return std::byteswap(in.fixed<std::uint64_t>()); }

}  // namespace

std::string encode(const End& end) {
  const bool is_lease = end.lease != LeaseId::kNone;
  const std::uint64_t value =
      is_lease ? number(end.lease)
               : static_cast<std::uint64_t>(end.deadline.time_since_epoch().count());
  return std::string(1, is_lease ? kByLease : kByDeadline).append(bytes_of(std::byteswap(value)));
}

End decode_end(std::string_view bytes) {
  Decoder in(bytes, kWhat);
  const auto kind = in.fixed<char>();
  const std::uint64_t value = read_big_endian(in);
  in.require(in.done() && value != 0 &&
             (kind == kByLease || (kind == kByDeadline && value < kSignBit)));
  if (kind == kByLease) return {.lease = LeaseId{value}};
  return {WallTime(std::chrono::milliseconds(value))};
}

DeadlineTree::DeadlineTree(storage::BufferPool& pool, OpenIndex& index, Contents& tree,
                           const storage::PageSnapshot* snapshot, storage::Fetch how)
    : visit_(pool, index.deadline_layout, tree, snapshot, how),
      key_type_(index.layout.user_key_type) {}

void DeadlineTree::create() {
  index::with_structure(context(), [](index::Structure& empty) { empty.create(); });
}

Key DeadlineTree::entry_for(std::string_view prefix, Key key) {
  entry_ = prefix;
  if (key.type() == KeyType::kBytes) return Key(entry_.append(key.bytes()));
  return Key(
      entry_.append(bytes_of(std::byteswap(static_cast<std::uint64_t>(key.integer()) ^ kSignBit))));
}

std::pair<Key, End> DeadlineTree::decode(Key stored, std::string_view payload) const {
  const std::string_view bytes = stored.bytes();
  const End end = decode_end(is_by_key(stored) ? payload : bytes.substr(0, kEndBytes));
  Decoder in(bytes.substr(is_by_key(stored) ? kByKey.size() : kEndBytes), kWhat);
  if (key_type_ == KeyType::kBytes) return {Key(in.rest()), end};
  return {Key(static_cast<std::int64_t>(read_big_endian(in) ^ kSignBit)), end};
}

std::optional<End> DeadlineTree::find(Key key) {
  std::optional<End> end;
  index::with_structure(context(), [&](index::Structure& tree) {
    if (const auto held = tree.seek(entry_for(kByKey, key), index::kNoLane)) {
      end = decode_end(held->bytes);
    }
  });
  return end;
}

std::optional<End> DeadlineTree::set(Key key, const End& end) { return replace(key, end); }

std::optional<End> DeadlineTree::erase(Key key) { return replace(key, std::nullopt); }

std::optional<End> DeadlineTree::replace(Key key, const std::optional<End>& end) {
  std::optional<End> old;
  index::with_structure(context(), [&](index::Structure& tree) {
    if (const auto held = tree.seek(entry_for(kByKey, key), index::kNoLane)) {
      old = decode_end(held->bytes);
    }
    if (old == end) return;
    if (end) {
      const std::string bytes = encode(*end);
      tree.put({bytes});
      tree.seek(entry_for(bytes, key), index::kNoLane);
      tree.put({});
    } else {
      tree.erase();
    }
    if (old && tree.seek(entry_for(encode(*old), key), index::kNoLane)) tree.erase();
  });
  return old;
}

void DeadlineTree::scan_from(const End& first, const Visitor& visit) {
  index::Cursor cursor{.expected = 1};
  cursor.bounds.raise_lower(Key(encode(first)), true);
  const auto take = [&](const index::Row& row) {
    const auto [key, end] = decode(row.key, {});
    return visit(end, key);
  };
  index::with_structure(context(), [&](index::Structure& tree) {
    tree.scan(cursor, [&](std::span<const index::Row> rows) { return take_rows(rows, take); });
  });
}

void DeadlineTree::scan_keys_of(LeaseId lease, const std::function<bool(Key)>& visit) {
  scan_from({.lease = lease},
            [&](const End& end, Key key) { return end.lease == lease && visit(key); });
}

bool DeadlineTree::has_keys_of(LeaseId lease) {
  bool found = false;
  scan_keys_of(lease, [&](Key /*key*/) {
    found = true;
    return false;
  });
  return found;
}

}  // namespace keyleaf::database
