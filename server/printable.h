#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "keyleaf/limits.h"

namespace keyleaf::server {

// Makes any bytes fit for a status, a log or a terminal: one line of valid UTF-8, with control
// characters and stray bytes as \xNN, cut with "..." so as not to exceed `max_bytes`.
std::string printable(std::string_view text, std::size_t max_bytes = limits::kMaxStatusBytes);

}  // namespace keyleaf::server
