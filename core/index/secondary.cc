#include "index/secondary.h"

#include <array>

#include "index/records.h"

namespace keyleaf::index {
namespace {

constexpr std::size_t kChangesInARun = 4096;

}  // namespace

void SecondaryWriter::note(std::string_view going, std::string_view coming) {
  const Layout& layout = context_.layout;
  const bool replaces = !going.empty() && !coming.empty();
  if (replaces && entry_for(layout, going) == entry_for(layout, coming)) return;
  if (!going.empty()) changes_.push_back({entry_for(layout, going), false});
  if (!coming.empty()) changes_.push_back({entry_for(layout, coming), true});
  if (changes_.size() >= kChangesInARun) flush();
}

void SecondaryWriter::flush() {
  with_structure(context_, [this](Structure& structure) {
    std::array<Key, kLanes> keys;
    for (std::span<const Change> rest = changes_; !rest.empty();) {
      const std::span<const Change> lanes = rest.first(std::min(kLanes, rest.size()));
      for (std::size_t lane = 0; lane < lanes.size(); ++lane) keys[lane] = Key(lanes[lane].key);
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

void SecondaryWriter::index_base(Context& base) {
  with_records(base, [this](Records& records) {
    Cursor cursor;
    records.scan(cursor, false, [this](Key /*key*/, Value record) {
      note("", record.bytes);
      return true;
    });
  });
  flush();
}

}  // namespace keyleaf::index
