// Work on the whole of a secondary index.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "index/context.h"

namespace keyleaf::index {

// Visits the entries that the base's records call for, and returns how many records have none.
std::uint64_t for_each_entry(const Layout& secondary, Context& base,
                             const std::function<void(std::string_view entry)>& visit);

// Fills an empty secondary index: sorts those entries, and loads them bottom-up.
void build_secondary(Context& secondary, Context& base);

// Describes the first key that two records share, unless the context's filter hides one of them.
std::optional<std::string> find_repeated_key(Context& secondary);

}  // namespace keyleaf::index
