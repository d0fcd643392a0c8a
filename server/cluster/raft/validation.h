// Screens what peers send before libraft sees it, which trusts every field. A message that fails
// is dropped, as if the network had lost it.
#pragma once

#include "keyleaf/peer/messages.pb.h"

namespace keyleaf::server::cluster {

// Whether a node that follows Raft could have sent it, as far as the message alone shows.
bool is_well_formed(const peer::Message& message);
// Whether this build can store it. If not, the rest of its Append still counts as a heartbeat.
bool is_understood(const peer::Entry& entry);

}  // namespace keyleaf::server::cluster
