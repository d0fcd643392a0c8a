#pragma once

#include "cli/invocation.h"

namespace keyleaf::cli {

// Runs the commands on standard input. A terminal gets a prompt, and outlives errors and Ctrl-C.
// Anything else is a script, which ends at the first of either.
Result<ExitStatus> run_shell(const Arguments& global_options, const client::ClientOptions& options,
                             Output& out);

}  // namespace keyleaf::cli
