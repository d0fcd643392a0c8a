// libraft over a directory: setting it up, and taking it down.
#pragma once

#include <filesystem>
#include <functional>

#include "keyleaf/options.h"
#include "server/cluster/identity.h"
#include "server/cluster/libraft.h"

namespace keyleaf::server::cluster {

// Prepares `raft` and `io` for the log in a directory that exists. They must be closed afterwards.
Result<> open_raft(Raft& raft, raft_io& io, raft_fsm& fsm, raft_uv_transport& transport,
                   uv_loop_t* loop, const std::filesystem::path& log, const Identity& identity);
std::unexpected<Error> raft_failure(Raft& raft, int error, const std::filesystem::path& log);

// These two work on a data directory where libraft is not running.

// Makes its log: one that founds a group of these members, or with none, an empty one.
Result<> create_log(const std::filesystem::path& directory, const Identity& identity,
                    const Members& founders);
// Makes the node the only member of a new group, with all that its log holds.
Result<Identity> regroup_alone(Options options);

}  // namespace keyleaf::server::cluster
