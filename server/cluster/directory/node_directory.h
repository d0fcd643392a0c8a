// Opens a node's directory, and finds out what in it can be trusted.
//
//   node, node.copy   whose it is
//   wal/              the Raft log. It is there only while the node may count on what it promised
//   pages, log-*      the database
//   pages.damaged     pages that could not be opened, until a copy has replaced them
#pragma once

#include <memory>
#include <optional>

#include "keyleaf/database.h"
#include "server/cluster/directory/identity.h"
#include "server/cluster/options.h"
#include "server/cluster/wal/raft_log.h"

namespace keyleaf::server::cluster {

struct NodeDirectory {
  // Unlike the database's own, it is held while that is reopened.
  std::unique_ptr<DirectoryLock> lock;
  Identity identity;
  std::optional<OpenWal> wal;
  // Why there is no log, though there was one.
  std::optional<Error> log_damage;
};

struct OpenedNode {
  NodeDirectory directory;
  std::unique_ptr<Database> database;
};

// Fails unless the directory is this node's, or may become so. Damage is an error only if there is
// no other node to heal from, and then nothing has been changed.
Result<OpenedNode> open_node(const NodeOptions& node, const Options& options);

// Once a copy has taken their place. It throws Faults.
void remove_damaged_files(const Options& options);

// For a node that has nobody to heal from.
Error with_way_out(Error damage);

}  // namespace keyleaf::server::cluster
