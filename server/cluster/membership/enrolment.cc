#include "server/cluster/membership/enrolment.h"

#include <optional>

namespace keyleaf::server::cluster {
namespace {

std::optional<Error> refusal_by(const Peers& peers, const Endpoint& peer) {
  const std::optional<Error> trouble = peers.trouble(peer);
  return trouble && trouble->code == ErrorCode::kFailedPrecondition ? trouble : std::nullopt;
}

Enrolment ask_admission(const NodeOptions& options, const peer::Status& leader,
                        std::uint64_t cluster, std::uint64_t request) {
  const Members members = members_in(leader);
  const auto own = members.find(options.id);
  if (own == members.end()) {
    return Wait{fmt::format("node {0} is not in the cluster (run `keyleaf cluster add {0} {1}`)",
                            raw(options.id), options.address())};
  }
  if (own->second != options.address()) {
    return Wait{
        fmt::format("the cluster knows node {} at {} (remove it, and add it with its new address)",
                    raw(options.id), own->second)};
  }
  if (cluster != 0 && leader.admission() == request) {
    return Admitted{cluster, leader.admission_index()};
  }
  return Wait{"it waits for the leader to admit it to the cluster", true};
}

Enrolment try_to_found(const NodeOptions& options, const Peers& peers, bool is_blank) {
  bool cluster_exists = !is_blank;
  std::size_t blank = 1;
  std::string obstacle;
  for (const auto& [id, address] : peers.contacts()) {
    // Whatever is there, it may hold the cluster's data.
    if (const auto refusal = refusal_by(peers, {id, address})) return Wait{refusal->message};
    const peer::Status* const status = peers.status(id);
    if (status == nullptr) {
      const std::optional<Error> trouble = peers.trouble({id, address});
      obstacle = trouble ? trouble->message : fmt::format("node {} is silent", raw(id));
    } else if (!status->blank()) {
      cluster_exists = true;
    } else if (members_in(*status) == options.peers) {
      ++blank;
    } else {
      obstacle = fmt::format("node {} was given other --peers, or --join-only", raw(id));
    }
  }
  if (cluster_exists) return Wait{"it has found no leader to admit it to the cluster", true};
  if (!peers.has_surveyed()) return Wait{"it is asking its peers", true};
  if (options.join_only) {
    return Wait{"it has found no cluster to join, and --join-only forbids founding one"};
  }
  if (2 * blank > options.peers.size()) return Found{};
  return Wait{"it waits for a majority of its --peers to found the cluster: " + obstacle};
}

}  // namespace

Enrolment choose_enrolment(const NodeOptions& options, const Peers& peers, bool is_blank,
                           std::uint64_t request) {
  // A leader that has been replaced may not know it yet, so every one that claims to is heard.
  std::optional<Enrolment> waiting;
  for (const auto& [id, address] : peers.contacts()) {
    const peer::Status* const status = peers.status(id);
    if (status == nullptr || NodeId{status->leader()} != id) continue;
    waiting = ask_admission(options, *status, peers.cluster_of(id), request);
    if (std::holds_alternative<Admitted>(*waiting)) break;
  }
  return waiting ? *waiting : try_to_found(options, peers, is_blank);
}

Result<> check_welcome(const NodeOptions& options, const Peers& peers) {
  std::size_t refusals = 0;
  std::string reason;
  for (const auto& [id, address] : options.peers) {
    if (const auto refusal = refusal_by(peers, {id, address})) {
      ++refusals;
      reason = refusal->message;
    }
  }
  if (2 * refusals <= options.peers.size()) return {};
  return std::unexpected(
      Error{ErrorCode::kFailedPrecondition, "most of its --peers refuse this node: " + reason});
}

}  // namespace keyleaf::server::cluster
