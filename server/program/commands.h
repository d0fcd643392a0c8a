// The things that keyleafd does.
#pragma once

#include "keyleaf/error.h"
#include "server/program/command_line.h"
#include "server/program/settings.h"

namespace keyleaf::server {

// Returns after SIGTERM or SIGINT, with nothing left to replay. SIGHUP reloads the keyring.
Result<> serve(const Settings& settings);
Result<> restore_backup(const Settings& settings);
// Prints what it finds. Damage is kDataLoss.
Result<> check_offline(const Settings& settings);
Result<> regroup(const Settings& settings);
// Succeeds if the daemon that these settings describe takes writes. Needs no credentials.
Result<> probe(const Settings& settings);

// Says why the program ends, and gives its exit status.
ExitStatus report(const Error& error);

}  // namespace keyleaf::server
