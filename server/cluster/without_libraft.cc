// Takes the place of node.cc in a build that has found no libraft 0.22.1.
#include "server/cluster/node.h"
#include "server/failure.h"

namespace keyleaf::server::cluster {

Result<> check_build_has_clusters() {
  return invalid(
      "--node-id and --peers need libraft 0.22.1, and this keyleafd was built without it (run "
      "scripts/install-packages and build again, or leave them out for a single server)");
}

// NOLINTBEGIN(performance-unnecessary-value-param): the signature is that of node.cc.
Result<std::unique_ptr<Node>> Node::create(NodeOptions /*options*/, Options /*storage*/,
                                           const std::string& /*client_address*/,
                                           NodeEvents /*events*/, const GivesUp& /*gives_up*/) {
  return failure_of(check_build_has_clusters());
}
// NOLINTEND(performance-unnecessary-value-param)

}  // namespace keyleaf::server::cluster
