#pragma once

#include <optional>
#include <stop_token>
#include <string_view>

#include "database/catalogue/catalogue.h"
#include "keyleaf/database.h"

namespace keyleaf::database {

// Checks the named index, or else all of them and that every page has one.
CheckReport check(const FrozenCatalogue& catalogue, std::optional<std::string_view> name,
                  const std::stop_token& stop);

}  // namespace keyleaf::database
