// How a node sees its group at one moment.
#pragma once

#include <cstdint>
#include <map>

#include "keyleaf/v1/cluster_service.pb.h"
#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

struct View {
  v1::NodeRole role = v1::NODE_ROLE_JOINING;
  NodeId leader = NodeId::kNone;
  Members members;  // Empty while it is joining.
  std::uint64_t term = 0;
  std::uint64_t leader_changes = 0;
  // Places in the log.
  std::uint64_t last = 0;
  std::uint64_t committed = 0;
  std::uint64_t applied = 0;
  // What the log has grown by since it was trimmed.
  std::uint64_t log_bytes = 0;
  // On the leader: how many of its entries each other node has not confirmed.
  std::map<NodeId, std::uint64_t> unconfirmed;
};

}  // namespace keyleaf::server::cluster
