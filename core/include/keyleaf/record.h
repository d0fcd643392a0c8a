// Keys and values. Both are views: whoever makes one keeps its bytes alive.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace keyleaf {

enum class KeyType : std::uint8_t { kInteger = 0, kBytes = 1 };

// A signed 64-bit integer, or bytes in memcmp order.
class Key {
 public:
  constexpr Key() = default;
  constexpr explicit Key(std::int64_t integer) : integer_(integer) {}
  constexpr explicit Key(std::string_view bytes) : bytes_(bytes), type_(KeyType::kBytes) {}

  constexpr KeyType type() const { return type_; }
  constexpr std::int64_t integer() const { return integer_; }
  constexpr std::string_view bytes() const { return bytes_; }

  friend constexpr bool operator==(const Key&, const Key&) = default;

 private:
  std::int64_t integer_ = 0;
  std::string_view bytes_;
  KeyType type_ = KeyType::kInteger;
};

struct Value {
  std::string_view bytes;
  // The bytes are little-endian int32 fields. A record index takes values with or without this
  // mark and answers with it; any other index refuses it.
  bool is_record = false;
};

// Both ends are included, and a missing end is open. start > end is empty.
struct KeyRange {
  std::optional<Key> start;
  std::optional<Key> end;
  // Narrows the range to the byte keys that begin with these bytes.
  std::optional<std::string_view> prefix;
};

}  // namespace keyleaf
