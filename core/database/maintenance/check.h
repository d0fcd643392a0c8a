#pragma once

#include <optional>
#include <stop_token>
#include <string_view>

#include "database/journal/journal.h"
#include "database/store/store.h"
#include "keyleaf/database.h"

namespace keyleaf::database {

// Checks the named index, or else all of them and that every page has one.
CheckReport check(const FrozenCatalogue& catalogue, std::optional<std::string_view> name,
                  const std::stop_token& stop);

// Adds what is wrong with the files, apart from their pages.
void check_files(Store& store, Journal& journal, const std::stop_token& stop, CheckReport& report);

}  // namespace keyleaf::database
