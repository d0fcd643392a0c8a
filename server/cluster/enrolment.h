// What a node without a Raft log should do, given what its peers say.
//
// It cannot tell whether it is new or has been wiped, and a wiped node that simply took part again
// could vote twice, or elect a leader that lacks a committed entry. So it founds the group only if
// a majority is as blank as itself and nobody knows better. Otherwise the leader must admit it.
#pragma once

#include <map>
#include <string>
#include <variant>

#include "keyleaf/peer/peer.pb.h"
#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

using Reports = std::map<NodeId, Result<peer::Report>>;

struct Found {};

struct Join {
  NodeId leader;
  std::string address;
  std::uint64_t group;
};

struct Wait {
  std::string reason;
  bool is_brief = false;  // The group is there, and is choosing a leader.
};

using Enrolment = std::variant<Found, Join, Wait>;

// `has_had_a_group` if its directory remembers one.
Enrolment choose_enrolment(NodeId self, const Members& peers, bool has_had_a_group,
                           const Reports& reports);

// Fails if a majority of the peers say that this node is not one of theirs.
Result<> check_welcome(const Members& peers, const Reports& reports);

}  // namespace keyleaf::server::cluster
