// The command on a replicated group: cluster.
#include <fmt/core.h>

#include <array>
#include <set>
#include <utility>

#include "cli/invocation.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

// In the order of NodeRole.
constexpr std::array kRoleNames{"unknown", "leader",  "follower",   "candidate",
                                "learner", "joining", "unreachable"};

void tell_problems(const auto& nodes) {
  for (const auto& node : nodes) {
    if (!node.problem.empty())
      tell(fmt::format("node {}: {}", std::to_underlying(node.id), node.problem));
  }
}

Result<ExitStatus> show_cluster(const Invocation& call) {
  const auto status = call.client.cluster_status();
  if (!status) return std::unexpected(status.error());
  const std::string group = fmt::format("{:016x}", status->group);
  Table table{{"node", "role", "peer address", "client address", "term", "applied", "lag"}};
  bool has_leader = false;
  for (const client::NodeStatus& node : status->nodes) {
    const std::string role = kRoleNames[std::to_underlying(node.role)];
    const std::uint64_t id = std::to_underlying(node.id);
    const auto figure = [&](std::uint64_t value) {
      return node.role == client::NodeRole::kUnreachable ? "-" : std::to_string(value);
    };
    has_leader = has_leader || node.role == client::NodeRole::kLeader;
    table.push_back({std::to_string(id), role, node.peer_address, node.client_address,
                     figure(node.term), figure(node.applied), figure(node.lag)});
    if (!call.json) continue;
    call.out.object({{"group", group},
                     {"node", id},
                     {"role", role},
                     {"peer_address", node.peer_address},
                     {"client_address", node.client_address},
                     {"term", node.term},
                     {"applied", node.applied},
                     {"lag", node.lag},
                     {"problem", node.problem}});
  }
  if (!call.json) {
    call.out.line("GROUP " + group);
    call.out.table(table);
    tell_problems(status->nodes);
  }
  return has_leader ? ExitStatus::kDone : ExitStatus::kNegative;
}

std::string verdict_on(const client::ClusterCheck& check) {
  std::set<std::uint64_t> digests;
  bool is_complete = true;
  for (const client::NodeDigest& node : check.nodes) {
    if (node.problem.empty()) digests.insert(node.digest);
    is_complete = is_complete && node.problem.empty();
  }
  if (digests.size() > 1) return "DIFFERENT";
  return is_complete ? "OK" : "INCOMPLETE";
}

Result<ExitStatus> check_cluster(const Invocation& call) {
  const auto check = call.client.check_cluster();
  if (!check) return std::unexpected(check.error());
  const std::string verdict = verdict_on(*check);
  Table table{{"node", "records", "digest"}};
  for (const client::NodeDigest& node : check->nodes) {
    const std::uint64_t id = std::to_underlying(node.id);
    const bool has_digest = node.problem.empty();
    const std::string digest = has_digest ? fmt::format("{:016x}", node.digest) : "-";
    table.push_back({std::to_string(id), has_digest ? std::to_string(node.records) : "-", digest});
    if (!call.json) continue;
    call.out.object({{"ok", verdict == "OK"},
                     {"entry", check->entry},
                     {"node", id},
                     {"records", node.records},
                     {"digest", has_digest ? digest : ""},
                     {"problem", node.problem}});
  }
  if (!call.json) {
    call.out.line(fmt::format("CLUSTER check -> {} (entry {})", verdict, check->entry));
    call.out.table(table);
    tell_problems(check->nodes);
  }
  return verdict == "OK" ? ExitStatus::kDone : ExitStatus::kNegative;
}

Result<ExitStatus> report_change(const Invocation& call, const std::string& action,
                                 client::NodeId node, const Result<>& done) {
  if (!done) return std::unexpected(done.error());
  const std::uint64_t id = std::to_underlying(node);
  call.report(fmt::format("CLUSTER {} {} -> OK", action, id), {{"action", action}, {"node", id}});
  return ExitStatus::kDone;
}

Result<ExitStatus> cluster(Invocation& call) {
  const std::string action = call.arguments.text("ACTION").value_or("status");
  const auto id = client::NodeId{call.arguments.number("NODE").value_or(0)};
  const auto address = call.arguments.text("ADDR");
  const bool names_a_node = id != client::NodeId::kAny;
  if (action == "status" && !names_a_node) return show_cluster(call);
  if (action == "check" && !names_a_node) return check_cluster(call);
  if (action == "add" && address) {
    return report_change(call, action, id, call.client.add_node(id, *address));
  }
  if (action == "remove" && names_a_node && !address) {
    return report_change(call, action, id, call.client.remove_node(id));
  }
  if (action == "transfer" && !address) {
    const auto leader = call.client.transfer_leadership(id);
    if (!leader) return std::unexpected(leader.error());
    return report_change(call, action, *leader, {});
  }
  return bad_input(
      "cluster takes `status`, `check`, `add NODE ADDR`, `remove NODE` or `transfer [NODE]`");
}

}  // namespace

std::vector<Command> cluster_commands() {
  return {{.name = "cluster",
           .summary = "Show or check a cluster, change its nodes, or move its leadership",
           .parameters = {{.name = "ACTION",
                           .help = "status (default), check, add, remove or transfer",
                           .choices = {"status", "check", "add", "remove", "transfer"}},
                          {.name = "NODE",
                           .help = "A node's id",
                           .bounds = Bounds{1, limits::kMaxNodeId}},
                          {.name = "ADDR", .help = "The new node's HOST:PORT, as in its --peers"}},
           .examples = {"cluster status --server 127.0.0.1:7411,127.0.0.1:7412,127.0.0.1:7413",
                        "cluster check", "cluster add 4 127.0.0.1:7424", "cluster remove 2",
                        "cluster transfer 3"},
           .run = cluster,
           .may_miss = true}};
}

}  // namespace keyleaf::cli
