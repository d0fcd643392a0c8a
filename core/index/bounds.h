// A range of keys in the one form that the trees understand.
#pragma once

#include <optional>

#include "index/keys.h"
#include "keyleaf/record.h"

namespace keyleaf::index {

struct Bound {
  OwnedKey key;
  bool inclusive = true;
};

struct Bounds {
  static Bounds of(const KeyRange& range);

  // Each keeps the tighter of the old bound and the new.
  void raise_lower(Key key, bool inclusive);
  void reduce_upper(Key key, bool inclusive);

  // Whether both ends, as far as there are any, are of this type.
  bool fits(KeyType type) const;
  // With the keys from `first` to `last`.
  bool overlaps(Key first, Key last) const;
  bool overlaps(const Bounds& other) const;

  std::optional<Bound> lower;
  std::optional<Bound> upper;
};

}  // namespace keyleaf::index
