// A single search, on the shortest way. While one waits for memory the processor runs on into the
// next, but only a few hundred instructions far, and building a Structure and its Records would
// take most of those. So the two kinds that are chosen for speed have a search without them.
// The key comes by reference, since copying one that was just built waits for all earlier work.
#pragma once

#include <optional>
#include <string>

#include "index/context.h"
#include "keyleaf/record.h"

namespace keyleaf::index {

// Each returns whether the key is present, and if so copies out its value, or its first.
bool look_up(Context& context, const Key& key, std::string& value);

// These two are for indexes with one value a key.
template <typename Keys>
bool look_up_in_bplus_tree(Context& context, typename Keys::View key, std::string& value);
template <typename Keys>
bool look_up_in_hash_table(Context& context, typename Keys::View key, std::string& value);

// In a B+ tree that is a secondary index by path. Nothing if that takes the long way: the key's
// first entry may be in the next leaf, or the base lacks its record.
std::optional<bool> look_up_by_path(Context& context, const Key& key, std::string& value);

}  // namespace keyleaf::index
