// A replica's pages as a stream, from which another makes a page file of its own:
//
//   | CopyHeader | catalogue | CopiedPage | its bytes | ... | CopiedPage of page 0 |
//
// Pages keep their numbers, so the copy has the same shapes, and the bulk loads in progress too.
#pragma once

#include <optional>

#include "database/replica/entry_applier.h"

namespace keyleaf::database {

// As in Replica.
void send_copy(const ReplicaParts& parts, const Replica::Sink& sink);
std::optional<LogPosition> receive_copy(EntryApplier& entries, const Replica::Source& source,
                                        Adopt adopt);

}  // namespace keyleaf::database
