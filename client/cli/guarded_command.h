#pragma once

#include <stop_token>

#include "cli/command.h"
#include "cli/guard.h"
#include "keyleaf/client/lease.h"

namespace keyleaf::cli {

struct CommandEnding {
  GuardReport report;
  int signal = 0;  // The last that asked this process to end meanwhile, if any.
};

// Runs a command under a guard, for no longer than the lease is kept, and passes on to it the
// signals that ask this process to end. A stop request counts as SIGTERM.
Result<CommandEnding> run_guarded(Launch launch, const client::KeptLease& lease,
                                  const std::stop_token& stop);

}  // namespace keyleaf::cli
