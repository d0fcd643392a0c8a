// The two key types, as the templates of the indexes see them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "keyleaf/record.h"

namespace keyleaf::index {

struct IntegerKeys {
  using View = std::int64_t;
  using Owned = std::int64_t;
  static constexpr bool kAreBytes = false;

  static View view(Key key) { return key.integer(); }
  static std::size_t size(View /*key*/) { return 0; }
};

struct ByteKeys {
  using View = std::string_view;
  using Owned = std::string;
  static constexpr bool kAreBytes = true;

  static View view(Key key) { return key.bytes(); }
  // The part of an entry's size that depends on the key.
  static std::size_t size(View key) { return key.size(); }
};

inline std::size_t common_prefix(std::string_view a, std::string_view b) {
  return static_cast<std::size_t>(std::ranges::mismatch(a, b).in1 - a.begin());
}

// For a message: quoted, with anything but printable ASCII escaped, and cut short if long.
std::string quote(std::string_view text);
std::string quote(Key key);

}  // namespace keyleaf::index
