#include "index/secondary/entries.h"

#include <algorithm>

#include "index/stored_keys.h"
#include "keyleaf/limits.h"

namespace keyleaf::index {
namespace {

void sort_distinct(Entries& entries) {
  std::ranges::sort(entries);
  entries.erase(std::ranges::unique(entries).begin(), entries.end());
}

// Returns false if a key is past a limit.
bool add_key(KeyType type, const Document::Scalar& scalar, Entries& keys) {
  if (const auto* const text = std::get_if<std::string_view>(&scalar)) {
    if (type != KeyType::kBytes) return true;
    if (text->size() > limits::kMaxKeyBytes) return false;
    append_sortable(keys.emplace_back(), type, Key(*text));
  } else if (const auto* const integer = std::get_if<std::int64_t>(&scalar)) {
    if (type != KeyType::kBytes) append_sortable(keys.emplace_back(), type, Key(*integer));
  } else if (type == KeyType::kFloat) {
    append_sortable(keys.emplace_back(), std::get<double>(scalar));
  }
  if (keys.size() <= 2 * limits::kMaxDocumentKeys) return true;
  sort_distinct(keys);
  return keys.size() <= limits::kMaxDocumentKeys;
}

}  // namespace

void find_entries(const Layout& secondary, Key base_key, Document& value, Entries& entries) {
  entries.clear();
  if (!secondary.has_path()) {
    if (value.bytes().size() != secondary.fields * sizeof(std::int32_t)) return;
    const Key stored(entry_for(secondary, value.bytes()));
    return append_sortable(entries.emplace_back(), KeyType::kInteger, stored);
  }
  bool fits = true;
  const auto add = [&](const Document::Scalar& scalar) {
    fits = fits && add_key(secondary.user_key_type, scalar, entries);
  };
  value.find(secondary.path, std::cref(add));
  sort_distinct(entries);
  if (!fits || entries.size() > limits::kMaxDocumentKeys) entries.clear();
  for (std::string& entry : entries) append_base_key(entry, base_key);
}

}  // namespace keyleaf::index
