// Reads the Raft log of format 1, which libraft 0.15 kept in a folder of the node's directory.
// docs/replication.md has its bytes. These functions change nothing, and throw Faults.
#pragma once

#include <functional>

#include "keyleaf/options.h"
#include "server/cluster/wal/entry.h"

namespace keyleaf::server::cluster {

struct Format1State : HardState {
  // The last command at or below the snapshot, which is as far as the pages had to be.
  LogIndex last_command = 0;
};

inline FileSystem::Path format_1_log_directory(const Options& options) {
  return options.directory / "raft";
}

// Its term is kNone if there is no log.
Format1State read_format_1_state(const Options& options);
// In order. An unfinished write at the very end is left out; any other damage is kDataLoss.
void read_format_1_entries(const Options& options, const SnapshotPoint& snapshot,
                           const std::function<void(Entry)>& visit);

}  // namespace keyleaf::server::cluster
