#include "index/stored_keys.h"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>

#include "keyleaf/limits.h"
#include "storage/encoding.h"

namespace keyleaf::index {
namespace {

using Int32 = std::numeric_limits<std::int32_t>;

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63U;
constexpr std::int64_t kLowHalf = std::int64_t{1} << 32U;
constexpr std::size_t kGroupBytes = 8;
constexpr std::size_t kMoreFollows = kGroupBytes + 1;

void append_big_endian(std::string& out, std::uint64_t value) {
  out.append(bytes_of(std::byteswap(value)));
}

std::uint64_t read_big_endian(std::string_view bytes) {
  std::array<char, sizeof(std::uint64_t)> padded{};
  bytes.copy(padded.data(), padded.size());
  return std::byteswap(load<std::uint64_t>(padded.data()));
}

void append_groups(std::string& out, std::string_view key) {
  for (std::size_t marker = kMoreFollows; marker == kMoreFollows;) {
    marker = std::min(key.size(), kMoreFollows);
    const std::string_view group = key.substr(0, kGroupBytes);
    out.append(group).append(kGroupBytes - group.size(), '\0').push_back(static_cast<char>(marker));
    key.remove_prefix(group.size());
  }
}

void read_groups(std::string_view groups, std::string& key) {
  key.clear();
  for (; groups.size() > kGroupBytes; groups.remove_prefix(kGroupBytes + 1)) {
    const auto marker = static_cast<unsigned char>(groups[kGroupBytes]);
    key.append(groups.substr(0, std::min<std::size_t>(marker, kGroupBytes)));
    if (marker != kMoreFollows) return;
  }
  key.append(groups);
}

std::int64_t secondary_key(std::int32_t field, std::int32_t base_key) {
  return field * kLowHalf + (std::int64_t{base_key} - Int32::min());
}

// The lowest or the highest stored key that a user's key could have.
OwnedKey extreme(const Layout& layout, Key key, bool highest) {
  if (layout.duplicates) {
    std::string buffer;
    return OwnedKey(sequenced_key(key, highest ? ~std::uint64_t{0} : 0, buffer));
  }
  return OwnedKey(Key(secondary_key(static_cast<std::int32_t>(key.integer()),
                                    highest ? Int32::max() : Int32::min())));
}

void widen(const Layout& layout, Bound& bound, bool is_upper) {
  // No field lies beyond 32 bits, so such a bound admits the nearest value or excludes it.
  const std::int64_t given = bound.key.view().integer();
  const std::int64_t nearest = std::clamp<std::int64_t>(given, Int32::min(), Int32::max());
  if (layout.is_secondary() && nearest != given) {
    bound = {OwnedKey(Key(nearest)), (given > nearest) == is_upper};
  }
  bound.key = extreme(layout, bound.key.view(), bound.inclusive == is_upper);
}

}  // namespace

Key sequenced_key(Key key, std::uint64_t sequence, std::string& buffer) {
  buffer.clear();
  if (key.type() == KeyType::kInteger) {
    append_big_endian(buffer, static_cast<std::uint64_t>(key.integer()) ^ kSignBit);
  } else {
    append_groups(buffer, key.bytes());
  }
  append_big_endian(buffer, sequence);
  return Key(buffer);
}

std::uint64_t sequence_of(Key sequenced) {
  const std::string_view bytes = sequenced.bytes();
  return read_big_endian(
      bytes.substr(bytes.size() - std::min(bytes.size(), sizeof(std::uint64_t))));
}

std::size_t max_sequenced_bytes(KeyType type) {
  const std::size_t key = type == KeyType::kInteger
                              ? sizeof(std::int64_t)
                              : limits::kMaxKeyBytes / kGroupBytes * (kGroupBytes + 1);
  return key + sizeof(std::uint64_t);
}

std::int64_t entry_for(const Layout& secondary, std::string_view record) {
  const char* const field = record.data() + (secondary.indexed_field - 1) * sizeof(std::int32_t);
  return secondary_key(load<std::int32_t>(field), load<std::int32_t>(record.data()));
}

std::int32_t base_key_of(std::int64_t secondary) {
  return static_cast<std::int32_t>(static_cast<std::uint32_t>(secondary) +
                                   std::int64_t{Int32::min()});
}

Key user_key(const Layout& layout, Key stored, std::string& buffer) {
  if (layout.is_secondary()) return Key(stored.integer() >> 32);
  if (!layout.duplicates) return stored;
  if (layout.user_key_type == KeyType::kInteger) {
    return Key(static_cast<std::int64_t>(read_big_endian(stored.bytes()) ^ kSignBit));
  }
  read_groups(stored.bytes(), buffer);
  return Key(buffer);
}

Bounds stored_bounds(const Layout& layout, Bounds bounds) {
  if (!layout.has_many_values_per_key()) return bounds;
  if (bounds.lower) widen(layout, *bounds.lower, false);
  if (bounds.upper) widen(layout, *bounds.upper, true);
  return bounds;
}

}  // namespace keyleaf::index
