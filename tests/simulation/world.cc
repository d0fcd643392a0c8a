#include "simulation/world.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "simulation/process.h"

namespace keyleaf::simulation {
namespace {

using server::cluster::raw;

constexpr std::size_t kMostMessagesInATimeout = 2500;

std::string name_of(const Machine& machine) { return fmt::format("node {}", raw(machine.id)); }

}  // namespace

Member* Machine::member() const { return process ? &process->member() : nullptr; }
Database* Machine::database() const { return process ? process->database() : nullptr; }

World::World(Settings given)
    : settings(std::move(given)), scheduler(settings.seed, settings.prints) {}

World::~World() {
  for (auto& [id, machine] : machines) std::exchange(machine.process, nullptr).reset();
  scheduler.clear();
}

std::string World::address_of(NodeId id) { return fmt::format("127.0.0.1:742{}", raw(id)); }

void World::add_founders(std::uint64_t count) {
  for (std::uint64_t id = 1; id <= count; ++id) founders_[NodeId{id}] = address_of(NodeId{id});
  for (const auto& [id, address] : founders_) add_machine(id);
}

Machine& World::add_machine(NodeId id) {
  Machine& machine = machines.try_emplace(id, Machine{.id = id, .peers = founders_}).first->second;
  machine.peers[id] = address_of(id);
  return machine;
}

void World::start(Machine& machine) {
  if (machine.process) return;
  scheduler.trace(name_of(machine), "starts");
  machine.has_cause_to_halt = machine.capacity || !machine.full_files.empty();
  const auto process = std::make_shared<Process>(*this, machine);
  machine.process = process;
  const Result<> opened = process->open_database();
  if (!process->is_alive()) return;
  if (!opened) return note_halt(machine, opened.error());
  machine.lost_power = false;
}

void World::start_all() {
  for (auto& [id, machine] : machines) start(machine);
}

void World::crash(Machine& machine, Crash how) {
  scheduler.trace(name_of(machine), how == Crash::kKill ? "is killed" : "loses power");
  const std::shared_ptr<Process> dying = std::exchange(machine.process, nullptr);
  machine.disk = how == Crash::kKill ? machine.disk->after_kill()
                                     : machine.disk->after_power_cut(scheduler.random());
  machine.lost_power = machine.lost_power || how == Crash::kPowerCut;
  machine.frozen_until = machine.stalled_until = {};
  machine.limit_disk(machine.capacity);
  // Its code may be running further up the stack.
  scheduler.after({}, [dying] {});
  scheduler.after(scheduler.up_to(scheduler.chance(70) ? kTimeout : 8 * kTimeout),
                  [this, &machine] {
                    if (machine.restarts) start(machine);
                  });
}

void World::wipe(Machine& machine) {
  crash(machine, Crash::kKill);
  scheduler.trace(name_of(machine), "is wiped");
  machine.disk = std::make_shared<testing::SimulatedFileSystem>();
  machine.limit_disk(std::nullopt);
}

void Machine::limit_disk(std::optional<std::size_t> bytes) {
  capacity = bytes;
  has_cause_to_halt = has_cause_to_halt || bytes;
  disk->set_capacity(bytes.value_or(std::numeric_limits<std::size_t>::max()));
}

Machine* World::leader() {
  Machine* latest = nullptr;
  std::uint64_t latest_term = 0;
  for (auto& [id, machine] : machines) {
    const View view = machine.view();
    if (view.role != NodeRole::kLeader) continue;
    if (view.term == latest_term) violate(fmt::format("term {} has two leaders", view.term));
    if (view.term < latest_term) continue;
    latest = &machine;
    latest_term = view.term;
  }
  return latest;
}

bool World::is_calm() {
  const Machine* const leading = leader();
  if (leading == nullptr) return false;
  const View its = leading->view();
  return std::ranges::all_of(its.members, [&](const auto& member) {
    const View view = (*this)[member.first].view();
    return view.role <= NodeRole::kFollower && view.problem.empty() && view.cluster != 0 &&
           view.term == its.term && view.leader == leading->id && view.members == its.members;
  });
}

std::string World::describe() {
  std::string text;
  for (const auto& [id, machine] : machines) {
    const View view = machine.view();
    text +=
        fmt::format("\n  {}: role {}, term {}, applied {} of {}, {} members; {}", name_of(machine),
                    std::to_underlying(view.role), view.term, view.applied, view.committed,
                    view.members.size(), machine.process ? view.problem : "down");
  }
  return text;
}

// From an event of its own, since the node's code must not be unwound.
void World::violate(const std::string& what) {
  scheduler.at({}, [what] { throw Violation(what); });
}

void World::note_halt(Machine& machine, const Error& error) {
  note_event(machine, "halts: " + error.message);
  if (!machine.has_cause_to_halt) violate(name_of(machine) + " halts: " + error.message);
  crash(machine, Crash::kKill);
}

void World::note_event(Machine& machine, std::string_view text) {
  scheduler.trace(name_of(machine), text);
  machine.log.append(text).append("\n");
  if (on_event) on_event(machine);
  if (!settings.allows_divergence && (text.contains("differ") || text.contains("leader lacks"))) {
    violate(fmt::format("{} says: {}", name_of(machine), text));
  }
}

// Two nodes that keep answering each other lose nothing, but would use up a real network.
void World::note_message() {
  if (scheduler.now() - counting_since_ > kTimeout) {
    counting_since_ = scheduler.now();
    messages_ = 0;
  }
  if (++messages_ == kMostMessagesInATimeout) violate("the nodes send a storm of messages");
}

void World::note_progress(const Machine& machine, const ReplicaProgress& progress) {
  const auto known = histories_.emplace(progress.position, progress.history).first;
  if (known->second == progress.history || settings.allows_divergence) return;
  violate(fmt::format("{} has applied other entries up to {} than another node", name_of(machine),
                      std::to_underlying(progress.position)));
}

}  // namespace keyleaf::simulation
