// The client's calls on a replicated group.
#include <algorithm>
#include <utility>

#include "unary.h"

namespace keyleaf::client {

Result<ClusterStatus> Client::cluster_status() const {
  return call(*connection_, stop_, &Cluster::GetClusterStatus, {}, Work::kWaitsForNodes);
}

Result<ClusterCheck> Client::check_cluster() const {
  return call(*connection_, stop_, &Cluster::CheckCluster, {}, Work::kGrowsWithData);
}

Result<> Client::add_node(NodeId id, std::string_view peer_address) const {
  if (!std::ranges::all_of(peer_address, [](char c) { return c > ' ' && c <= '~'; })) {
    return fail(ErrorCode::kInvalidArgument, "a node's address is HOST:PORT, in ASCII");
  }
  v1::AddNodeRequest request;
  request.set_id(std::to_underlying(id));
  request.set_peer_address(std::string(peer_address));
  return call(*connection_, stop_, &Cluster::AddNode, request, Work::kWaitsForNodes);
}

Result<> Client::remove_node(NodeId id) const {
  v1::RemoveNodeRequest request;
  request.set_id(std::to_underlying(id));
  return call(*connection_, stop_, &Cluster::RemoveNode, request, Work::kWaitsForNodes);
}

Result<NodeId> Client::transfer_leadership(NodeId to) const {
  v1::TransferLeadershipRequest request;
  request.set_id(std::to_underlying(to));
  return call(*connection_, stop_, &Cluster::TransferLeadership, request, Work::kWaitsForNodes);
}

}  // namespace keyleaf::client
