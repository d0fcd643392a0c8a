// Whether this replica's disk has room for a command, as far as can be told before it is proposed.
// Once it is in the shared log, every replica must apply it.
#pragma once

#include "database/apply/command.h"
#include "database/store/store.h"

namespace keyleaf::database {

// Fails with kResourceExhausted if the command builds secondary indexes that would not fit. That
// reads a few records, and so may wait. For any other command it does nothing.
void require_room_to_build(Store& store, const Command& command);

}  // namespace keyleaf::database
