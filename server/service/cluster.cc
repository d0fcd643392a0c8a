// Showing and changing a group.
#include "server/cluster/node.h"
#include "server/service/handlers.h"

namespace keyleaf::server {
namespace {

// `work` gets the node and a response to fill in.
template <typename Response, typename Work>
Task<Response> on_node(Context context, Work work, Lane lane = Lane::kCluster) {
  return context.run(lane, [context, work]() -> Result<Response> {
    if (context.backend.node == nullptr) {
      return fail(ErrorCode::kFailedPrecondition,
                  "this server is in no group (start it with --node-id and --peers)");
    }
    Response response;
    const Result<> done = work(*context.backend.node, context.call.cancellation(), response);
    if (!done) return failure_of(done);
    return response;
  });
}

}  // namespace

Task<v1::GetClusterStatusResponse> get_cluster_status(
    Context context, const v1::GetClusterStatusRequest& /*request*/) {
  return on_node<v1::GetClusterStatusResponse>(
      context, [](cluster::Node& node, const auto& stop, auto& response) {
        response = node.status(stop);
        return Result<>();
      });
}

Task<v1::CheckClusterResponse> check_cluster(Context context,
                                             const v1::CheckClusterRequest& /*request*/) {
  return on_node<v1::CheckClusterResponse>(
      context,
      [](cluster::Node& node, const auto& stop, auto& response) -> Result<> {
        const auto checked = node.check(stop);
        if (!checked) return failure_of(checked);
        response = *checked;
        return {};
      },
      Lane::kCheck);
}

Task<v1::AddNodeResponse> add_node(Context context, const v1::AddNodeRequest& request) {
  return on_node<v1::AddNodeResponse>(
      context, [&request](cluster::Node& node, const auto& stop, auto& /*response*/) {
        return node.add(request.id(), request.peer_address(), stop);
      });
}

Task<v1::RemoveNodeResponse> remove_node(Context context, const v1::RemoveNodeRequest& request) {
  return on_node<v1::RemoveNodeResponse>(
      context, [&request](cluster::Node& node, const auto& stop, auto& /*response*/) {
        return node.remove(request.id(), stop);
      });
}

Task<v1::TransferLeadershipResponse> transfer_leadership(
    Context context, const v1::TransferLeadershipRequest& request) {
  return on_node<v1::TransferLeadershipResponse>(
      context, [&request](cluster::Node& node, const auto& stop, auto& response) -> Result<> {
        const Result<cluster::NodeId> leader = node.transfer(request.id(), stop);
        if (!leader) return failure_of(leader);
        response.set_leader(cluster::raw(*leader));
        return {};
      });
}

}  // namespace keyleaf::server
