#include "index/hash/directory.h"

#include <algorithm>
#include <bit>

namespace keyleaf::index::hash {

void Directory::prefetch(std::uint64_t entry) const {
  prefetch_line(page_of(entry).data() + offset_of(entry));
}

void Directory::point(std::uint64_t pattern, unsigned depth, PageId bucket) {
  context_.state.directory_debt += size() >> depth;
  for (std::uint64_t entry = pattern; entry < size(); entry += std::uint64_t{1} << depth) {
    store(page_of(entry).edit() + offset_of(entry), bucket);
  }
}

bool Directory::is_first_for_its_bucket(std::uint64_t entry) const {
  return entry < 2 || at(entry) != at(entry - std::bit_floor(entry));
}

std::vector<PageId> Directory::write_level(std::uint64_t count,
                                           const std::function<PageId(std::uint64_t)>& id_at) {
  std::vector<PageId> written;
  for (std::uint64_t first = 0; first < count; first += fanout_) {
    storage::Page page = context_.pages.allocate();
    store(page.edit(), PageType::kDirectory);
    for (std::uint64_t pointer = 0; pointer < std::min(fanout_, count - first); ++pointer) {
      store(page.edit() + pointer_offset(pointer), id_at(first + pointer));
    }
    written.push_back(page.id());
  }
  return written;
}

void Directory::create(PageId even, PageId odd) {
  context_.state.root = write_level(2, [&](std::uint64_t i) { return i == 0 ? even : odd; })[0];
  context_.state.depth = 1;
  context_.state.deepest_buckets = 2;
}

// Builds the new array beside the old one, from the bottom up.
void Directory::resize(unsigned depth) {
  const std::vector<PageId> old_pages = pages([](PageId /*id*/) { return true; });
  std::vector<PageId> level =
      write_level(std::uint64_t{1} << depth, [&](std::uint64_t i) { return at(i & (size() - 1)); });
  while (level.size() > 1) {
    level = write_level(level.size(), [&](std::uint64_t i) { return level[i]; });
  }
  for (const PageId id : old_pages) context_.pages.free(id);
  context_.state.root = level.front();
  context_.state.depth = depth;
  context_.state.directory_debt += size();
}

void Directory::double_up() {
  ++context_.counters.directory_doublings;
  resize(context_.state.depth + 1);
  context_.state.deepest_buckets = 0;
}

void Directory::halve() {
  resize(context_.state.depth - 1);
  std::uint64_t pairs = 0;
  for (std::uint64_t entry = size() / 2; entry < size(); ++entry) {
    if (is_first_for_its_bucket(entry)) ++pairs;
  }
  context_.state.deepest_buckets = 2 * pairs;
}

std::vector<PageId> Directory::pages(const std::function<bool(PageId)>& enter) const {
  std::vector<PageId> found;
  if (enter(context_.state.root)) found.push_back(context_.state.root);
  std::size_t level_begin = 0;
  for (std::uint64_t span = root_span(); span > 1; span /= fanout_) {
    const std::size_t level_end = found.size();
    for (std::size_t parent = level_begin; parent < level_end; ++parent) {
      const storage::Page page = context_.pages.fetch(found[parent]);
      require_type(page, PageType::kDirectory);
      for (std::uint64_t pointer = 0; pointer < fanout_; ++pointer) {
        const auto child = load<PageId>(page.data() + pointer_offset(pointer));
        if (child != PageId::kNone && enter(child)) found.push_back(child);
      }
    }
    level_begin = level_end;
  }
  return found;
}

}  // namespace keyleaf::index::hash
