// The benchmark's records. Each has a number, its key is a hash of that, and its value follows from
// its key, so that every answer can be checked without remembering anything.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "keyleaf/client/client.h"

namespace keyleaf::ycsb {

enum class RecordNumber : std::uint64_t {};

// Its views last until its next call.
class Records {
 public:
  static constexpr std::size_t kTextKeyBytes = 24;

  Records(client::KeyType key_type, std::size_t value_bytes)
      : text_keys_(key_type == client::KeyType::kBytes), value_(value_bytes, '\0') {}

  // As text it is "user" and 20 digits.
  client::KeyView key(RecordNumber number);
  std::string_view value(RecordNumber number);
  bool is_right(client::KeyView key, std::string_view value);

 private:
  std::string_view value_of_hash(std::uint64_t hash);

  bool text_keys_;
  std::array<char, kTextKeyBytes> key_{};
  std::string value_;
};

}  // namespace keyleaf::ycsb
