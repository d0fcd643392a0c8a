// Brings a node's directory from format 1 to format 2. These functions throw Faults.
//
// The old log is only read, and the new one counts once the `node` file says format 2. So a crash
// at any step means starting again, and loses nothing.
#pragma once

#include "keyleaf/replica.h"

namespace keyleaf::server::cluster {

// Writes the new log, or none if the old one is empty. `replica` is null if the pages are damaged.
// After kDataLoss the new log holds what came before the damage, if anything.
void convert_format_1_log(const Options& options, const Replica* replica);

// Once the new one counts.
void remove_format_1_log(const Options& options);

}  // namespace keyleaf::server::cluster
