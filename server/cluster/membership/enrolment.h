// What a node without a Raft log should do, given what its peers say.
//
// It may be new, or wiped, or have found its log damaged. If it simply took part again, it could
// vote twice, or elect a leader that lacks a committed entry. So it founds a cluster only if a
// majority is as blank as itself and nobody knows better. Otherwise the leader must admit it: it
// commits an entry that takes the node's vote away, and the node starts from a copy that holds that
// entry. Nothing that it has forgotten can then count any more.
#pragma once

#include <string>
#include <variant>

#include "server/cluster/membership/peers.h"
#include "server/cluster/wal/entry.h"

namespace keyleaf::server::cluster {

struct Found {};

struct Admitted {
  std::uint64_t cluster;
  LogIndex index;
};

struct Wait {
  std::string reason;
  bool is_brief = false;  // The cluster is there, and is choosing a leader or admitting the node.
};

using Enrolment = std::variant<Found, Admitted, Wait>;

// `is_blank` if its directory shows no sign of a cluster. `request` is what its Status asks under.
Enrolment choose_enrolment(const NodeOptions& options, const Peers& peers, bool is_blank,
                           std::uint64_t request);

// Fails if a majority of its --peers will have nothing to do with this node.
Result<> check_welcome(const NodeOptions& options, const Peers& peers);

}  // namespace keyleaf::server::cluster
