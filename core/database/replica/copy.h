// A replica's pages as a stream, from which another makes a page file of its own:
//
//   | CopyHeader | catalogue | CopiedPage | its bytes | ... | CopiedPage of page 0 |
//
// Pages keep their numbers, so the copy has the same shapes, and the bulk loads in progress too.
#pragma once

#include <optional>

#include "keyleaf/replica.h"

namespace keyleaf::database {

class Engine;

// As in Replica.
void send_copy(Engine& engine, const Replica::Sink& sink);
std::optional<LogPosition> receive_copy(Engine& engine, const Replica::Source& source, Adopt adopt);

}  // namespace keyleaf::database
