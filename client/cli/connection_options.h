// The global options and variables that say how to reach the server.
#pragma once

#include "cli/command.h"
#include "keyleaf/client/client.h"

namespace keyleaf::cli {

// From the flags, and for those that are missing, from the variables. Reads the files they name.
Result<client::ClientOptions> client_options(Arguments arguments);

// Whether any of these flags is among the arguments.
bool changes_connection(const Arguments& arguments);

// Changes what the flags name and keeps the rest, so no other file is read a second time.
Result<client::ClientOptions> amended(client::ClientOptions options, const Arguments& arguments);

}  // namespace keyleaf::cli
