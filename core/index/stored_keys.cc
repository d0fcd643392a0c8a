#include "index/stored_keys.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <limits>

#include "keyleaf/limits.h"
#include "storage/encoding.h"

namespace keyleaf::index {
namespace {

using Int32 = std::numeric_limits<std::int32_t>;

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63U;
constexpr std::int64_t kLowHalf = std::int64_t{1} << 32U;
constexpr std::size_t kNumberBytes = sizeof(std::uint64_t);
constexpr std::size_t kGroupBytes = 8;
constexpr std::size_t kMoreFollows = kGroupBytes + 1;

void append_big_endian(std::string& out, std::uint64_t value) {
  out.append(bytes_of(std::byteswap(value)));
}

Key read_integer(std::string_view sortable) {
  return Key(static_cast<std::int64_t>(read_big_endian(sortable) ^ kSignBit));
}

double read_float(std::string_view sortable) {
  const std::uint64_t bits = read_big_endian(sortable);
  return std::bit_cast<double>((bits & kSignBit) != 0 ? bits ^ kSignBit : ~bits);
}

void append_groups(std::string& out, std::string_view key) {
  std::size_t at = out.size();
  out.resize(at + std::max<std::size_t>(1, (key.size() + kGroupBytes - 1) / kGroupBytes) *
                      (kGroupBytes + 1));
  for (; at < out.size(); at += kGroupBytes + 1) {
    out[at + kGroupBytes] = static_cast<char>(std::min(key.size(), kMoreFollows));
    key.remove_prefix(key.copy(&out[at], kGroupBytes));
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

std::string_view after_sortable(KeyType type, std::string_view stored) {
  std::size_t end = kNumberBytes;
  if (type == KeyType::kBytes) {
    while (end < stored.size() && stored[end] == static_cast<char>(kMoreFollows))
      end += kGroupBytes + 1;
    ++end;
  }
  return stored.substr(std::min(end, stored.size()));
}

// Of what follows the user's key.
std::size_t max_suffix_bytes(const Layout& layout) {
  return layout.has_path() && layout.base_key_type == KeyType::kBytes ? limits::kMaxKeyBytes
                                                                      : kNumberBytes;
}

std::int64_t secondary_key(std::int32_t field, std::int32_t base_key) {
  return field * kLowHalf + (std::int64_t{base_key} - Int32::min());
}

// The lowest or the highest stored key that a user's key could have.
OwnedKey extreme(const Layout& layout, Key key, bool highest) {
  if (layout.key_type == KeyType::kInteger) {
    return OwnedKey(Key(secondary_key(static_cast<std::int32_t>(key.integer()),
                                      highest ? Int32::max() : Int32::min())));
  }
  std::string stored;
  append_sortable(stored, layout.user_key_type, key);
  const bool may_end_here = layout.has_path() && !highest;
  if (!may_end_here) stored.append(max_suffix_bytes(layout), highest ? '\xFF' : '\0');
  return OwnedKey(Key(stored));
}

void widen(const Layout& layout, Bound& bound, bool is_upper) {
  // No field lies beyond 32 bits, so such a bound admits the nearest value or excludes it.
  const std::int64_t given = bound.key.view().integer();
  const std::int64_t nearest = std::clamp<std::int64_t>(given, Int32::min(), Int32::max());
  if (layout.indexed_field != 0 && nearest != given) {
    bound = {OwnedKey(Key(nearest)), (given > nearest) == is_upper};
  }
  bound.key = extreme(layout, bound.key.view(), bound.inclusive == is_upper);
}

}  // namespace

std::optional<double> float_of(Key key) {
  if (key.type() == KeyType::kInteger) return static_cast<double>(key.integer());
  double number = 0;
  const std::string_view text = key.bytes();
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  const bool is_valid = error == std::errc() && end == text.end() && std::isfinite(number);
  return is_valid ? std::optional(number) : std::nullopt;
}

void append_sortable(std::string& out, KeyType type, Key key) {
  switch (type) {
    case KeyType::kInteger:
      return append_big_endian(out, static_cast<std::uint64_t>(key.integer()) ^ kSignBit);
    case KeyType::kBytes: return append_groups(out, key.bytes());
    case KeyType::kFloat: return append_sortable(out, float_of(key).value_or(0));
  }
}

void append_sortable(std::string& out, double key) {
  const auto bits = std::bit_cast<std::uint64_t>(key == 0 ? 0.0 : key);  // There is no -0.
  append_big_endian(out, (bits & kSignBit) != 0 ? ~bits : bits ^ kSignBit);
}

std::uint64_t read_big_endian(std::string_view bytes) {
  if (bytes.size() >= kNumberBytes) return std::byteswap(load<std::uint64_t>(bytes.data()));
  std::array<char, kNumberBytes> padded{};
  bytes.copy(padded.data(), padded.size());
  return std::byteswap(load<std::uint64_t>(padded.data()));
}

std::size_t max_stored_key_bytes(const Layout& layout) {
  if (layout.key_type == KeyType::kInteger) return 0;
  if (!layout.has_many_values_per_key()) return limits::kMaxKeyBytes;
  const std::size_t key = layout.user_key_type == KeyType::kBytes
                              ? limits::kMaxKeyBytes / kGroupBytes * (kGroupBytes + 1)
                              : kNumberBytes;
  return key + max_suffix_bytes(layout);
}

Key sequenced_key(Key key, std::uint64_t sequence, std::string& buffer) {
  buffer.clear();
  append_sortable(buffer, key.type(), key);
  append_big_endian(buffer, sequence);
  return Key(buffer);
}

std::uint64_t sequence_of(Key sequenced) {
  const std::string_view bytes = sequenced.bytes();
  return read_big_endian(bytes.substr(bytes.size() - std::min(bytes.size(), kNumberBytes)));
}

std::int64_t entry_for(const Layout& secondary, std::string_view record) {
  const char* const field = record.data() + (secondary.indexed_field - 1) * sizeof(std::int32_t);
  return secondary_key(load<std::int32_t>(field), load<std::int32_t>(record.data()));
}

void append_base_key(std::string& out, Key base_key) {
  if (base_key.type() == KeyType::kInteger) return append_sortable(out, base_key.type(), base_key);
  out.append(base_key.bytes());
}

Key stored_key_of(const Layout& secondary, std::string_view entry) {
  return secondary.has_path() ? Key(entry) : read_integer(entry);
}

Key base_key_of(const Layout& secondary, Key stored) {
  if (!secondary.has_path()) {
    return Key(static_cast<std::uint32_t>(stored.integer()) + std::int64_t{Int32::min()});
  }
  const std::string_view suffix = after_sortable(secondary.user_key_type, stored.bytes());
  return secondary.base_key_type == KeyType::kBytes ? Key(suffix) : read_integer(suffix);
}

Key user_key(const Layout& layout, Key stored, std::string& buffer) {
  if (!layout.has_many_values_per_key()) return stored;
  if (layout.key_type == KeyType::kInteger) return Key(stored.integer() >> 32);
  if (layout.user_key_type == KeyType::kInteger) return read_integer(stored.bytes());
  if (layout.user_key_type == KeyType::kBytes) {
    read_groups(stored.bytes(), buffer);
  } else {
    buffer = fmt::format("{}", read_float(stored.bytes()));
  }
  return Key(buffer);
}

Bounds stored_bounds(const Layout& layout, Bounds bounds) {
  if (!layout.has_many_values_per_key()) return bounds;
  if (bounds.lower) widen(layout, *bounds.lower, false);
  if (bounds.upper) widen(layout, *bounds.upper, true);
  return bounds;
}

}  // namespace keyleaf::index
