#include "server/cluster/members.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <asio/ip/address.hpp>
#include <charconv>
#include <ranges>

#include "keyleaf/limits.h"
#include "server/failure.h"
#include "server/net/address.h"

namespace keyleaf::server::cluster {
namespace {

bool is_host_character(char c) {
  return absl::ascii_isalnum(static_cast<unsigned char>(c)) || std::string_view(".-_:").contains(c);
}

Result<> add_member(std::string item, Members& members) {
  absl::StripAsciiWhitespace(&item);
  std::uint64_t digits = 0;
  const auto [rest, error] = std::from_chars(item.data(), item.data() + item.size(), digits);
  if (error != std::errc{} || *rest != '=') return invalid("\"{}\" is not ID=HOST:PORT", item);
  const Result<NodeId> id = check_node_id(digits);
  if (!id) return failure_of(id);
  const Result<std::string> address =
      parse_peer_address(std::string_view(item).substr(item.find('=') + 1));
  if (!address) return failure_of(address);
  if (std::ranges::count(members, *address, &Members::value_type::second) > 0) {
    return invalid("{} is listed twice", *address);
  }
  if (!members.emplace(*id, *address).second) return invalid("node {} is listed twice", digits);
  return {};
}

}  // namespace

Result<NodeId> check_node_id(std::uint64_t id) {
  if (id >= 1 && id <= limits::kMaxNodeId) return NodeId{id};
  return invalid("a node's id is a number from 1 to {}, not {}", limits::kMaxNodeId, id);
}

Result<std::string> parse_peer_address(std::string_view text) {
  const Result<Address> address = parse_address(text);
  if (!address) return failure_of(address);
  const auto* const tcp = std::get_if<TcpAddress>(&*address);
  if (tcp == nullptr || tcp->port == 0 || text.size() > limits::kMaxPeerAddressBytes ||
      !std::ranges::all_of(tcp->host, is_host_character) || tcp->host == "0.0.0.0" ||
      tcp->host == "::") {
    return invalid("\"{}\" is not a HOST:PORT at which other nodes can reach one", text);
  }
  return to_string(*address);
}

Result<Members> parse_members(std::string_view text) {
  Members members;
  for (const auto item : std::views::split(text, ',')) {
    const Result<> added = add_member({item.begin(), item.end()}, members);
    if (!added) return failure_of(added);
  }
  if (!members.empty() && members.size() <= limits::kMaxGroupNodes) return members;
  return invalid("a group has 1 to {} nodes, not {}", limits::kMaxGroupNodes, members.size());
}

bool is_loopback(const std::string& peer_address) {
  const std::string host = std::get<TcpAddress>(*parse_address(peer_address)).host;
  std::error_code error;
  const asio::ip::address ip = asio::ip::make_address(host, error);
  return error ? host == "localhost" : ip.is_loopback();
}

}  // namespace keyleaf::server::cluster
