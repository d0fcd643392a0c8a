// Which keys a range holds, judged as the server does.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <variant>

#include "keyleaf/client/record.h"

namespace keyleaf::client {

inline bool contains(const KeyRange& range, const Key& key) {
  if ((range.start && key < *range.start) || (range.end && *range.end < key)) return false;
  const auto* bytes = std::get_if<std::string>(&key);
  return !range.prefix || (bytes != nullptr && bytes->starts_with(*range.prefix));
}

// No key of the range is lower. Unset if it is open there.
inline std::optional<Key> lower_end(const KeyRange& range) {
  if (!range.prefix) return range.start;
  return std::max(range.start, std::optional<Key>(*range.prefix));
}

inline bool overlap(const KeyRange& one, const KeyRange& other) {
  const std::optional<Key> lowest = std::max(lower_end(one), lower_end(other));
  return !lowest || (contains(one, *lowest) && contains(other, *lowest));
}

}  // namespace keyleaf::client
