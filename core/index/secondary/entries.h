// The entries under which a secondary index lists one record of its base.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "index/layout.h"
#include "index/secondary/document.h"

namespace keyleaf::index {

// Stored keys, in the sortable form of stored_keys.h. They ascend, and none repeats.
using Entries = std::vector<std::string>;

// Replaces `entries`. A document has none if any of its keys is too long, or there are too many.
void find_entries(const Layout& secondary, Key base_key, Document& value, Entries& entries);

// Calls `visit(entry, was_there, will_be_there)` for each entry of either, in order.
template <typename Visit>
void compare_entries(const Entries& going, const Entries& coming, Visit visit) {
  for (auto old = going.begin(), fresh = coming.begin();
       old != going.end() || fresh != coming.end();) {
    const bool was = old != going.end() && (fresh == coming.end() || *old <= *fresh);
    const bool will = fresh != coming.end() && (old == going.end() || *fresh <= *old);
    visit(std::string_view(was ? *old : *fresh), was, will);
    if (was) ++old;
    if (will) ++fresh;
  }
}

}  // namespace keyleaf::index
