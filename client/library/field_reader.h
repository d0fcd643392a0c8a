// Takes in turn the fields of a message in the wire format of Protocol Buffers.
#pragma once

#include <cstdint>
#include <string_view>

namespace keyleaf::client {

class FieldReader {
 public:
  explicit FieldReader(std::string_view message) : rest_(message) {}

  // False at the end, and at anything malformed.
  bool next() {
    if (rest_.empty()) return false;
    is_sound_ = take_varint(tag_) && take_payload();
    return is_sound_;
  }
  // Whether all of the message has been read, and was well formed.
  bool is_done() const { return is_sound_ && rest_.empty(); }

  bool is_number(int field) const { return tag_ == tag_of(field, kVarint); }
  bool is_bytes(int field) const { return tag_ == tag_of(field, kDelimited); }
  std::uint64_t number() const { return number_; }
  std::string_view bytes() const { return bytes_; }

 private:
  static constexpr std::uint64_t kVarint = 0;
  static constexpr std::uint64_t kFixed64 = 1;
  static constexpr std::uint64_t kDelimited = 2;
  static constexpr std::uint64_t kFixed32 = 5;

  static constexpr std::uint64_t tag_of(int field, std::uint64_t type) {
    return static_cast<std::uint64_t>(field) << 3U | type;
  }

  bool take_payload() {
    switch (tag_ & 7U) {
      case kVarint: return take_varint(number_);
      case kDelimited: return take_varint(number_) && take_bytes(number_);
      case kFixed64: return take_bytes(sizeof(std::uint64_t));
      case kFixed32: return take_bytes(sizeof(std::uint32_t));
      default: return false;
    }
  }

  bool take_varint(std::uint64_t& number) {
    number = 0;
    for (unsigned shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
      const auto byte = static_cast<unsigned char>(rest_.front());
      rest_.remove_prefix(1);
      number |= std::uint64_t{byte & 0x7FU} << shift;
      if (byte < 0x80) return true;
    }
    return false;
  }

  bool take_bytes(std::uint64_t size) {
    if (size > rest_.size()) return false;
    bytes_ = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return true;
  }

  std::string_view rest_;
  bool is_sound_ = true;
  std::uint64_t tag_ = 0;
  std::uint64_t number_ = 0;
  std::string_view bytes_;
};

}  // namespace keyleaf::client
