// Accounts of what damage has cost.
#pragma once

#include <string>
#include <string_view>

#include "index/context.h"
#include "keyleaf/losses.h"

namespace keyleaf::database {

// What recovery could not bring back of an index, in words that follow "it".
std::string describe_losses(const index::IndexState& state);
Losses with_earlier_losses(Losses losses, const index::IndexState& state);
// Adds one index's losses to those of several.
void add_losses(Losses& all, std::string_view name, const Losses& more);

}  // namespace keyleaf::database
