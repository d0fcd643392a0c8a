#include "index/secondary/writer.h"

#include <array>

#include "index/records.h"

namespace keyleaf::index {
namespace {

constexpr std::size_t kChangesInARun = 256;

}  // namespace

void SecondaryWriter::note(Key base_key, Document* going, Document* coming) {
  going_.clear();
  coming_.clear();
  if (going != nullptr) find_entries(context_.layout, base_key, *going, going_);
  if (coming != nullptr) find_entries(context_.layout, base_key, *coming, coming_);
  if (going != nullptr && going_.empty()) --context_.state.left_out;
  if (coming != nullptr && coming_.empty()) ++context_.state.left_out;
  compare_entries(going_, coming_, [this](std::string_view entry, bool was, bool will) {
    if (was != will) changes_.push_back({std::string(entry), will});
  });
  if (changes_.size() >= kChangesInARun) flush();
}

void SecondaryWriter::flush() {
  if (changes_.empty()) return;
  with_structure(context_, [this](Structure& structure) {
    std::array<Key, kLanes> keys;
    for (std::span<const Change> rest = changes_; !rest.empty();) {
      const std::span<const Change> lanes = rest.first(std::min(kLanes, rest.size()));
      for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
        keys[lane] = stored_key_of(context_.layout, lanes[lane].entry);
      }
      structure.look_ahead(std::span(keys).first(lanes.size()));
      for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
        const bool present = structure.seek(keys[lane], lane).has_value();
        if (lanes[lane].adds) {
          structure.put({});
        } else if (present) {
          structure.erase();
        }
      }
      rest = rest.subspan(lanes.size());
    }
  });
  changes_.clear();
}

bool SecondaryWriter::would_repeat(Key base_key, Document& coming) {
  flush();
  const Layout& layout = context_.layout;
  find_entries(layout, base_key, coming, coming_);
  bool repeats = false;
  std::string buffer;
  with_records(context_, [&](Records& records) {
    for (const std::string& entry : coming_) {
      const Key key = user_key(layout, stored_key_of(layout, entry), buffer);
      Cursor cursor{.bounds = stored_bounds(layout, Bounds::of({key, key})), .expected = 1};
      const auto is_own = [&](Key /*key*/, Value /*none*/) {
        repeats = cursor.base_key != base_key;
        return !repeats;
      };
      while (!repeats && records.scan(cursor, true, is_own)) continue;
    }
  });
  return repeats;
}

}  // namespace keyleaf::index
