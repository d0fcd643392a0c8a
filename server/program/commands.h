// The three things that keyleafd does.
#pragma once

#include "keyleaf/error.h"
#include "server/program/command_line.h"

namespace keyleaf::server {

// Returns after SIGTERM or SIGINT, with nothing left to replay.
Result<> serve(const Settings& settings);
Result<> restore_backup(const Settings& settings);
// Prints what it finds. Damage is kDataLoss.
Result<> check_offline(const Settings& settings);

}  // namespace keyleaf::server
