// Numbers and strings as stored bytes. Everything on disk is little-endian.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

#include "storage/fault.h"

namespace keyleaf {

static_assert(std::endian::native == std::endian::little, "pages are used as they are stored");

template <typename T>
T load(const char* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
void store(char* to, const T& value) {
  static_assert(std::has_unique_object_representations_v<T>, "padding would be stored");
  std::memcpy(to, &value, sizeof value);
}

// Returns their end. GCC 12 makes std::ranges::copy of constant bytes a loop over each.
inline char* store_bytes(char* to, std::string_view bytes) {
  return std::char_traits<char>::move(to, bytes.data(), bytes.size()) + bytes.size();
}

template <typename T>
std::string_view bytes_of(const T& value) {
  static_assert(std::has_unique_object_representations_v<T>, "padding would be stored");
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

// Appends to a string.
class Encoder {
 public:
  explicit Encoder(std::string& out) : out_(out) {}

  template <typename T>
  void fixed(const T& value) {
    out_.append(bytes_of(value));
  }

  // Seven bits a byte, lowest first; the top bit says that more follow.
  void varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7U) out_.push_back(static_cast<char>(value | 0x80U));
    out_.push_back(static_cast<char>(value));
  }

  void string(std::string_view bytes) {
    varint(bytes.size());
    out_.append(bytes);
  }

  // Without a length, for what comes last.
  void rest(std::string_view bytes) { out_.append(bytes); }

 private:
  std::string& out_;
};

// Reads what an Encoder wrote. Bytes that make no sense are kDataLoss.
class Decoder {
 public:
  // `what` names the bytes in errors.
  Decoder(std::string_view bytes, std::string_view what) : rest_(bytes), what_(what) {}

  bool done() const { return rest_.empty(); }

  void require(bool condition) const {
    if (!condition) fail(ErrorCode::kDataLoss, "{} is malformed", what_);
  }

  template <typename T>
  T fixed() {
    return load<T>(take(sizeof(T)).data());
  }

  bool flag() { return choice(true); }

  // An enumerator from 0 to `last`.
  template <typename Enum>
  Enum choice(Enum last) {
    const auto value = fixed<std::uint8_t>();
    require(value <= static_cast<std::uint8_t>(last));
    return static_cast<Enum>(value);
  }

  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
      require(shift < 64);
      const std::uint64_t byte = fixed<std::uint8_t>();
      value |= (byte & 0x7FU) << shift;
      if (byte < 0x80) return value;
    }
  }

  std::string_view string() { return take(varint()); }
  std::string_view rest() { return take(rest_.size()); }

 private:
  std::string_view take(std::size_t size) {
    require(size <= rest_.size());
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  std::string_view rest_;
  std::string_view what_;
};

}  // namespace keyleaf
