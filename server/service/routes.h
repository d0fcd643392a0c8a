#pragma once

#include <vector>

#include "server/rpc/call.h"
#include "server/service/backend.h"

namespace keyleaf::server {

// Every method of every service, each with its handler and the role that it needs. Tells the
// backend which services those are.
std::vector<Route> routes(Backend& backend);

}  // namespace keyleaf::server
