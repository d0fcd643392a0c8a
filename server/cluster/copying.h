// The two ends of a copy of the data between nodes.
#pragma once

#include <stop_token>
#include <string>

#include "server/cluster/consensus.h"

namespace keyleaf::server::cluster {

// Over a call that has been replied to.
Result<> serve_copy(Link& link, const StateMachine& machine, Consensus& consensus);

// Returns whether it was ahead of the database, which must then be reopened.
Result<bool> fetch_copy(Switchboard& switchboard, NodeId from, const std::string& address,
                        StateMachine& machine, const std::stop_token& stop);

}  // namespace keyleaf::server::cluster
