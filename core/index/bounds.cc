#include "index/bounds.h"

namespace keyleaf::index {
namespace {

bool is_before(Key a, Key b, bool or_equal) { return or_equal ? a <= b : a < b; }

}  // namespace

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

bool Bounds::fits(KeyType type) const {
  return (!lower || lower->key.view().type() == type) &&
         (!upper || upper->key.view().type() == type);
}

bool Bounds::overlaps(Key first, Key last) const {
  return (!lower || is_before(lower->key.view(), last, lower->inclusive)) &&
         (!upper || is_before(first, upper->key.view(), upper->inclusive));
}

bool Bounds::overlaps(const Bounds& other) const {
  const auto reaches = [](const std::optional<Bound>& from, const std::optional<Bound>& to) {
    return !from || !to ||
           is_before(from->key.view(), to->key.view(), from->inclusive && to->inclusive);
  };
  return reaches(lower, other.upper) && reaches(other.lower, upper);
}

}  // namespace keyleaf::index
