// The nodes of a group, as users name them.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "keyleaf/error.h"
#include "keyleaf/options.h"

namespace keyleaf::server::cluster {

using NodeId = MemberId;
// Each with the address at which the others reach it.
using Members = std::map<NodeId, std::string>;

inline std::uint64_t raw(NodeId id) { return static_cast<std::uint64_t>(id); }

Result<NodeId> check_node_id(std::uint64_t id);
// HOST:PORT with a fixed port. Returns it in its one spelling.
Result<std::string> parse_peer_address(std::string_view text);
// ID=HOST:PORT,...
Result<Members> parse_members(std::string_view text);

// Goes by the spelling alone, since a name may come to mean anything.
bool is_loopback(const std::string& peer_address);

}  // namespace keyleaf::server::cluster
