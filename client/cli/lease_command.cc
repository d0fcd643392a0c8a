// The command on leases: lease.
#include <fmt/core.h>

#include <utility>

#include "cli/duration_text.h"
#include "cli/invocation.h"
#include "cli/record_text.h"

namespace keyleaf::cli {
namespace {

Object lease_object(const client::LeaseInfo& lease) {
  return with_revision({{"lease", std::to_underlying(lease.id)},
                        {"ttl_ms", std::int64_t{lease.ttl.count()}},
                        {"left_ms", std::int64_t{lease.left.count()}}},
                       lease.revision);
}

ExitStatus report_lease(const Invocation& call, std::string_view verdict,
                        const client::LeaseInfo& lease) {
  call.report(fmt::format("LEASE {} -> {} ({})", std::to_underlying(lease.id), verdict,
                          in_seconds(lease.ttl)),
              lease_object(lease));
  return ExitStatus::kDone;
}

// A lease that has ended is an answer, as a missing key is.
Result<ExitStatus> report_lease_failure(const Invocation& call, client::LeaseId lease,
                                        const client::Error& error) {
  if (error.code != client::ErrorCode::kNotFound) return std::unexpected(error);
  const std::uint64_t id = std::to_underlying(lease);
  call.report(fmt::format("LEASE {} -> NOT FOUND", id),
              {{"lease", id}, {"outcome", std::string("not_found")}});
  return ExitStatus::kNegative;
}

Result<ExitStatus> grant_lease(const Invocation& call, std::string_view time) {
  const auto ttl = parse_ttl("lease grant", time);
  if (!ttl) return std::unexpected(ttl.error());
  const auto lease = call.client.grant_lease(*ttl);
  if (!lease) return std::unexpected(lease.error());
  return report_lease(call, "GRANTED", *lease);
}

Result<ExitStatus> renew_lease(const Invocation& call, client::LeaseId id) {
  const auto lease = call.client.renew_lease(id);
  if (!lease) return report_lease_failure(call, id, lease.error());
  return report_lease(call, "RENEWED", *lease);
}

Result<ExitStatus> revoke_lease(const Invocation& call, client::LeaseId lease) {
  const auto revision = call.client.revoke_lease(lease);
  if (!revision) return report_lease_failure(call, lease, revision.error());
  const std::uint64_t id = std::to_underlying(lease);
  call.report(fmt::format("LEASE {} -> REVOKED", id),
              with_revision({{"lease", id}, {"outcome", std::string("revoked")}}, *revision));
  return ExitStatus::kDone;
}

Result<ExitStatus> list_leases(const Invocation& call) {
  const auto leases = call.client.list_leases();
  if (!leases) return std::unexpected(leases.error());
  Table table{{"LEASE", "TTL", "LEFT"}};
  for (const client::LeaseInfo& lease : *leases) {
    if (call.json) call.out.object(lease_object(lease));
    table.push_back({std::to_string(std::to_underlying(lease.id)), in_seconds(lease.ttl),
                     in_seconds(lease.left)});
  }
  if (!call.json) call.out.table(table);
  return ExitStatus::kDone;
}

Result<ExitStatus> run_lease_action(Invocation& call) {
  const std::string action = *call.arguments.text("ACTION");
  const auto operand = call.arguments.text("TIME_OR_ID");
  if (operand.has_value() == (action == "list")) {
    return bad_input("lease takes `grant TIME`, `renew ID`, `revoke ID` or `list`");
  }
  if (action == "list") return list_leases(call);
  if (action == "grant") return grant_lease(call, *operand);
  const auto id = parse_lease(*operand);
  if (!id) return std::unexpected(id.error());
  return action == "renew" ? renew_lease(call, *id) : revoke_lease(call, *id);
}

}  // namespace

Command lease_command() {
  return {.name = "lease",
          .summary = "Grant, renew, revoke or list the deadlines that keys can share",
          .parameters = {{.name = "ACTION",
                          .help = "grant, renew, revoke or list",
                          .required = true,
                          .choices = {"grant", "renew", "revoke", "list"}},
                         {"TIME_OR_ID", "",
                          "For grant, the time to live; for renew and revoke, the lease"}},
          .examples = {"lease grant 10s", "insert worker/1 up --lease 41", "lease renew 41",
                       "lease revoke 41", "lease list"},
          .run = run_lease_action,
          .may_miss = true};
}

}  // namespace keyleaf::cli
