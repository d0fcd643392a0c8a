#include "simulation/run.h"

#include <algorithm>
#include <array>
#include <ranges>

#include "simulation/clients.h"
#include "simulation/faults.h"

namespace keyleaf::simulation {
namespace {

using server::cluster::Change;

constexpr std::array<std::uint64_t, 5> kClusterSizes{1, 3, 3, 3, 5};
constexpr int kMostChecks = 5;

void require(World& world, bool holds, const std::string& otherwise) {
  if (!holds) throw Violation(otherwise + world.describe());
}

// A check that finds damage sets off the healing, and so must be made again. So must one that a
// change of leader or a copy has crossed.
bool passes_check(World& world) {
  const auto index = std::make_shared<std::optional<Result<std::uint64_t>>>();
  world.leader()->member()->change({Change::Kind::kCheck}, [index](auto given) { *index = given; });
  world.scheduler.run_until([&] { return index->has_value(); }, 10 * kTimeout);
  if (!*index || !**index || !world.is_calm()) return false;

  const Members members = world.leader()->view().members;
  std::vector<ContentDigest> digests;
  for (const NodeId id : members | std::views::keys) {
    const auto has_checked = [&] {
      const auto check = world[id].view().check;
      return check.index == ***index && check.outcome && *check.outcome;
    };
    if (!world.scheduler.run_until(has_checked, 10 * kTimeout)) return false;
    digests.push_back(**world[id].view().check.outcome);
    const Result<CheckReport> report = world[id].database()->check();
    if (!report || !report->problems.empty()) return false;
  }
  require(world, std::ranges::count(digests, digests.front()) == std::ssize(digests),
          "the replicas end up different");
  return world.is_calm();
}

void play(World& world, Clients& clients, Applications& applications, Faults& faults) {
  Scheduler& scheduler = world.scheduler;
  world.add_founders(kClusterSizes.at(scheduler.below(kClusterSizes.size())));
  for (auto& [id, machine] : world.machines)
    machine.clock_lead = scheduler.up_to(Machine::kMaxClockLead);
  world.start_all();
  const auto client_count = static_cast<int>(2 + scheduler.below(4));
  const Duration pause = scheduler.chance(25) ? kTimeout / 4 : kTimeout;

  // The first round may strike while the cluster is being founded.
  const Duration first_round = scheduler.chance(30) ? scheduler.up_to(10 * kTimeout) : Duration();
  for (bool is_calm = false; const Duration time : {first_round, Duration(30 * kTimeout)}) {
    clients.start(client_count, pause);
    applications.start();
    faults.begin(std::exchange(is_calm, true));
    scheduler.run_for(time);
    faults.end();
    require(world, clients.stop() && applications.stop(), "service does not return");
    await_agreement(world);
  }
  const Members members = world.leader()->view().members;
  for (const NodeId id : members | std::views::keys) {
    clients.verify_at(id);
    applications.verify_at(id);
  }
}

}  // namespace

void await_agreement(World& world) {
  for (int checks = 0; checks < kMostChecks; ++checks) {
    require(world, world.scheduler.run_until([&] { return world.is_calm(); }),
            "the cluster does not become calm");
    if (passes_check(world)) return;
    world.scheduler.run_for(2 * kTimeout);
  }
  require(world, false, "the nodes do not pass a check");
}

RunReport run(World::Settings settings) {
  settings.checkpoint_log_bytes = 2 * limits::kKiB << settings.seed % 7;
  World world(std::move(settings));
  Clients clients(world);
  Applications applications(world);
  Faults faults(world);
  RunReport report;
  try {
    play(world, clients, applications, faults);
  } catch (const Violation& violation) {
    report.violation = violation.what();
  }
  report.fingerprint = world.scheduler.fingerprint();
  report.answered = clients.answered();
  report.applications = applications.tally();
  for (const auto& [id, machine] : world.machines) report.logs += machine.log;
  return report;
}

}  // namespace keyleaf::simulation
