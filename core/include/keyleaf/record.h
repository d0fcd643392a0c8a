// Keys and values. Both are views: whoever makes one keeps its bytes alive.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace keyleaf {

// No Key has the type kFloat. An index of that type takes integers and decimal text, such as "-1.5"
// or "2e-07", keeps them in numeric order as 64-bit floats, and answers with the text.
enum class KeyType : std::uint8_t { kInteger = 0, kBytes = 1, kFloat = 2 };

// A signed 64-bit integer, or bytes in memcmp order.
class Key {
 public:
  constexpr Key() = default;
  constexpr explicit Key(std::int64_t integer) : integer_(integer) {}
  constexpr explicit Key(std::string_view bytes) : bytes_(bytes), type_(KeyType::kBytes) {}

  constexpr KeyType type() const { return type_; }
  constexpr std::int64_t integer() const { return integer_; }
  constexpr std::string_view bytes() const { return bytes_; }

  // For keys of one type, whose other member is the same in both.
  friend constexpr auto operator<=>(const Key&, const Key&) = default;

 private:
  std::int64_t integer_ = 0;
  std::string_view bytes_;
  KeyType type_ = KeyType::kInteger;
};

// A Key that owns its bytes.
class OwnedKey {
 public:
  explicit OwnedKey(Key key) : integer_(key.integer()), bytes_(key.bytes()), type_(key.type()) {}

  Key view() const { return type_ == KeyType::kInteger ? Key(integer_) : Key(bytes_); }

 private:
  std::int64_t integer_;
  std::string bytes_;
  KeyType type_;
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
