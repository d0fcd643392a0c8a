#pragma once

#include "cli/command.h"

namespace keyleaf::cli {

// Gives `stats` its --watch, which prints an index's rates every second until Ctrl-C.
void add_watch_option(Command& stats);

}  // namespace keyleaf::cli
