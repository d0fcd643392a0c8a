#include "cluster/group.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <thread>
#include <utility>

#include "server/stubs.h"

namespace keyleaf::testing {

std::string insert_named(const std::string& address, const RequestId& id, std::int64_t key,
                         const std::string& value) {
  const auto reply = Stubs(address).call(
      &Records::Insert,
      fmt::format(
          "key {{ integer: {} }} value {{ data: '{}' }} request_id {{ client: {} number: {} }}",
          key, value, id.client, id.number));
  return reply.status.ok() ? v1::Outcome_Name(reply->outcome()) : reply.text();
}

Group::Group(Plan plan) : plan_(std::move(plan)) {
  if (plan_.starts) start_all();
}

Group::Place& Group::place(NodeNumber node) {
  const auto [found, is_new] = places_.try_emplace(node);
  Place& its = found->second;
  if (is_new && plan_.relayed) network_.relay(node, its.peer_address, its.inner_address);
  return its;
}

std::string Group::peers(NodeNumber with) {
  std::string list;
  for (NodeNumber node = 1; node <= std::max(plan_.founders, with); ++node) {
    if (node > plan_.founders && node != with) continue;
    list += fmt::format("{}{}={}", node == 1 ? "" : ",", node, peer_address(node));
  }
  return list;
}

std::string Group::addresses(NodeNumber first) {
  std::string list = address(first);
  for (NodeNumber places = 1; places < plan_.founders; ++places)
    list += "," + address(after(first, places));
  return list;
}

void Group::launch(NodeNumber node, const Arguments& more_flags) {
  kill(node);
  Place& its = place(node);
  Arguments command{KEYLEAFD_PROGRAM,     "--listen",      its.address,
                    "--data-dir",         directory(node), "--node-id",
                    std::to_string(node), "--peers",       peers(node)};
  if (plan_.relayed) command.insert(command.end(), {"--peer-listen", its.inner_address});
  command.insert(command.end(), plan_.flags.begin(), plan_.flags.end());
  command.insert(command.end(), more_flags.begin(), more_flags.end());
  its.process.emplace(command);
}

void Group::await_ready(NodeNumber node) {
  Process& daemon = process(node);
  eventually([&] { return !daemon.out().empty() || daemon.status(); });
  if (daemon.out().empty()) throw std::runtime_error("a node did not start:\n" + logs());
}

void Group::start(NodeNumber node, const Arguments& more_flags) {
  launch(node, more_flags);
  await_ready(node);
}

void Group::start_all() {
  for (NodeNumber node = 1; node <= plan_.founders; ++node) launch(node);
  for (NodeNumber node = 1; node <= plan_.founders; ++node) await_ready(node);
}

void Group::kill(NodeNumber node) {
  Place& its = place(node);
  if (its.process) its.earlier_logs += its.process->err() + "(ended)\n";
  its.process.reset();
}

void Group::wipe(NodeNumber node) {
  kill(node);
  std::filesystem::remove_all(directory(node));
}

client::Client Group::client_of(NodeNumber node, bool stale) {
  return client::Client({.address = address(node), .stale_reads = stale});
}

std::optional<NodeNumber> Group::calm_leader(std::size_t voters) {
  for (auto& [node, its] : places_) {
    if (!its.process) continue;
    const auto status = client_of(node).cluster_status();
    if (!status) continue;
    const auto leader =
        std::ranges::find(status->nodes, client::NodeRole::kLeader, &client::NodeStatus::role);
    if (leader == status->nodes.end()) continue;
    const auto follows = [&](const client::NodeStatus& other) {
      return other.role == client::NodeRole::kFollower && other.term == leader->term &&
             other.applied > 1 && other.lag == 0 && other.problem.empty();
    };
    const auto followers = static_cast<std::size_t>(std::ranges::count_if(status->nodes, follows));
    if (followers + 1 == voters) return std::to_underlying(leader->id);
  }
  return std::nullopt;
}

NodeNumber Group::await_calm(std::optional<std::size_t> voters) {
  std::optional<NodeNumber> leader;
  const auto is_calm = [&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    leader = calm_leader(voters.value_or(plan_.founders));
    return leader.has_value();
  };
  if (!eventually(is_calm)) throw std::runtime_error("the group did not settle:\n" + logs());
  return *leader;
}

std::string Group::logs() const {
  std::string text;
  for (const auto& [node, its] : places_) {
    text += fmt::format("--- node {}\n{}{}", node, its.earlier_logs,
                        its.process ? its.process->err() : "");
  }
  return text;
}

}  // namespace keyleaf::testing
