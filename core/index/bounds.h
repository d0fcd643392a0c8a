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

  std::optional<Bound> lower;
  std::optional<Bound> upper;
};

}  // namespace keyleaf::index
