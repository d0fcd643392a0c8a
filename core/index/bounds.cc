#include "index/bounds.h"

namespace keyleaf::index {

Bounds Bounds::of(const KeyRange& range) {
  Bounds bounds;
  if (range.start) bounds.raise_lower(*range.start, true);
  if (range.end) bounds.reduce_upper(*range.end, true);
  if (!range.prefix) return bounds;

  bounds.raise_lower(Key(*range.prefix), true);
  // The first string past all those with the prefix. There is none if the prefix is all 0xFF.
  std::string past(range.prefix->substr(0, range.prefix->find_last_not_of('\xFF') + 1));
  if (!past.empty()) {
    past.back() = static_cast<char>(static_cast<unsigned char>(past.back()) + 1);
    bounds.reduce_upper(Key(past), false);
  }
  return bounds;
}

void Bounds::raise_lower(Key key, bool inclusive) {
  const bool tighter =
      !lower || lower->key.view() < key || (lower->key.view() == key && !inclusive);
  if (tighter) lower = Bound{OwnedKey(key), inclusive};
}

void Bounds::reduce_upper(Key key, bool inclusive) {
  const bool tighter =
      !upper || key < upper->key.view() || (upper->key.view() == key && !inclusive);
  if (tighter) upper = Bound{OwnedKey(key), inclusive};
}

}  // namespace keyleaf::index
