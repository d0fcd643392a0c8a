// Looks host names up without holding anyone up. getaddrinfo() cannot be interrupted and may take
// tens of seconds, so it runs on a thread that nobody joins, one for each name.
#pragma once

#include <asio/ip/address.hpp>
#include <functional>
#include <string>
#include <vector>

#include "keyleaf/error.h"

namespace keyleaf::server {

// Is asked several times a second whether to stop waiting. An empty one waits to the end.
using GivesUp = std::function<bool()>;

// At least one address, in the order in which to try them, or kNotFound. Thread-safe.
Result<std::vector<asio::ip::address>> resolve(const std::string& host, const GivesUp& gives_up);

}  // namespace keyleaf::server
