#include "index/secondary/build.h"

#include "index/records.h"
#include "index/secondary/entries.h"
#include "index/secondary/sorter.h"
#include "keyleaf/bulk_load.h"

namespace keyleaf::index {

std::uint64_t for_each_entry(const Layout& secondary, Context& base,
                             const std::function<void(std::string_view entry)>& visit) {
  std::uint64_t left_out = 0;
  Document document;
  Entries entries;
  with_records(base, [&](Records& records) {
    Cursor cursor;
    records.scan(cursor, false, [&](Key key, Value value) {
      document.reset(value.bytes);
      find_entries(secondary, key, document, entries);
      if (entries.empty()) ++left_out;
      for (const std::string& entry : entries) visit(entry);
      return true;
    });
  });
  return left_out;
}

void build_secondary(Context& secondary, Context& base) {
  const Layout& layout = secondary.layout;
  Sorter sorter(secondary, limits::kIndexSortBytes);
  secondary.state.left_out =
      for_each_entry(layout, base, [&sorter](std::string_view entry) { sorter.add(entry); });
  with_structure(secondary, [&](Structure& structure) {
    Tree& tree = structure.tree();
    sorter.drain([&](std::string_view entry) {
      tree.append(stored_key_of(layout, entry), {}, kDefaultFillFactor);
    });
    tree.finish_appending();
  });
}

std::optional<std::string> find_repeated_key(Context& secondary) {
  std::optional<std::string> repeat;
  std::optional<std::pair<OwnedKey, OwnedKey>> last;  // With its base key.
  Cursor cursor;
  const auto compare = [&](Key key, Value /*none*/) {
    const Key base_key = cursor.base_key.value_or(Key());
    if (last && last->first.view() == key) {
      repeat = fmt::format("records {} and {} both have the key {}", quote(last->second.view()),
                           quote(base_key), quote(key));
    }
    last.emplace(OwnedKey(key), OwnedKey(base_key));
    return !repeat;
  };
  with_records(secondary, [&](Records& records) {
    while (records.scan(cursor, true, compare) && !repeat) continue;
  });
  return repeat;
}

}  // namespace keyleaf::index
