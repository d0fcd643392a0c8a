#include "simulation/faults.h"

#include <fmt/core.h>

#include <array>
#include <limits>

namespace keyleaf::simulation {
namespace {

using server::cluster::Change;
using server::cluster::raw;

constexpr std::uint64_t kMostMachines = 6;

template <typename Range>
auto& pick(Scheduler& scheduler, Range& range) {
  return *std::next(range.begin(), static_cast<int>(scheduler.below(range.size())));
}

void make_room(Machine& machine) {
  machine.limit_disk(std::nullopt);
  machine.full_files.clear();
}

}  // namespace

Faults::Faults(World& world)
    : world_(world),
      scheduler_(world.scheduler),
      pause_(kTimeout / 2 + scheduler_.up_to(3 * kTimeout)),
      eagerness_(static_cast<unsigned>(scheduler_.below(4)) * 15) {
  for (const auto kind :
       {&Faults::spoil_network, &Faults::partition, &Faults::crash, &Faults::crash_all,
        &Faults::light_fuse, &Faults::freeze, &Faults::slow_disk, &Faults::fill_disk, &Faults::wipe,
        &Faults::damage, &Faults::transfer, &Faults::add_node, &Faults::remove_node}) {
    if (scheduler_.chance(55)) kinds_.insert(kinds_.end(), 1 + scheduler_.below(3), kind);
  }
  if (kinds_.empty()) kinds_.push_back(&Faults::crash);
}

void Faults::begin(bool is_calm) {
  victims_.clear();
  sound_.clear();
  changes_members_ = is_calm;
  if (is_calm) {
    for (const auto& [id, address] : world_.leader()->view().members) sound_.insert(id);
    while (sound_.size() > victims_.size() + 2)
      victims_.insert(sound_.extract(pick(scheduler_, sound_)));
    for (auto& [id, machine] : world_.machines) machine.join_only = true;
  }
  ++round_;
  strike();
  world_.on_event = std::bind_front(&Faults::strike_after_event, this);
}

// What a node logs marks its delicate moments: an election, a change of members, a copy.
void Faults::strike_after_event(Machine& machine) {
  if (!scheduler_.chance(eagerness_)) return;
  const Duration delay = scheduler_.up_to(scheduler_.chance(50) ? kTimeout / 50 : kTimeout / 2);
  scheduler_.after(delay, [this, &machine, round = round_] {
    if (round != round_ || strikes_left_ == 0) return;
    --strikes_left_;
    aim_ = &machine;
    (this->*pick(scheduler_, kinds_))();
    aim_ = nullptr;
  });
}

// NOLINTBEGIN(misc-no-recursion): the event runs later.
void Faults::strike() {
  scheduler_.after(scheduler_.up_to(pause_), [this, round = round_] {
    if (round != round_) return;
    (this->*pick(scheduler_, kinds_))();
    strike();
  });
}
// NOLINTEND(misc-no-recursion)

void Faults::end() {
  ++round_;
  world_.on_event = {};
  scheduler_.trace("faults", "end");
  world_.network = {};
  for (auto& [id, machine] : world_.machines) {
    machine.fuse.reset();
    machine.disk_latency = Machine().disk_latency;
    machine.copy_time = {};
    make_room(machine);
    // Damage may lie unnoticed until the files are next opened.
    if (damaged_during_.erase(id) > 0) world_.crash(machine, Crash::kKill);
  }
  world_.start_all();
}

Machine& Faults::any_machine() { return pick(scheduler_, world_.machines).second; }

Machine& Faults::any_or_leader() {
  if (aim_ != nullptr && scheduler_.chance(60)) return *aim_;
  Machine* const leader = world_.leader();
  return leader != nullptr && scheduler_.chance(50) ? *leader : any_machine();
}

Machine* Faults::any_victim() {
  return victims_.empty() ? nullptr : &world_[pick(scheduler_, victims_)];
}

void Faults::tell(const Machine& machine, std::string_view what) {
  scheduler_.trace("faults", fmt::format("node {}: {}", raw(machine.id), what));
}

void Faults::spoil_network() {
  const auto some = [this](unsigned most) {
    return scheduler_.chance(50) ? static_cast<unsigned>(scheduler_.below(most)) : 0;
  };
  Network& network = world_.network;
  network.loss = some(25);
  network.repeats = some(25);
  network.stragglers = some(15);
  network.latency = scheduler_.up_to(scheduler_.chance(30) ? kTimeout / 4 : kTimeout / 50);
  scheduler_.trace("faults", fmt::format("the network loses {}%, repeats {}%, delays {}%",
                                         network.loss, network.repeats, network.stragglers));
}

void Faults::partition() {
  Network& network = world_.network;
  network.cuts.clear();
  const std::uint64_t shape = scheduler_.below(5);
  const NodeId lone = any_or_leader().id;
  const std::uint64_t sides = scheduler_.random();
  std::string cuts;
  for (const auto& [from, sender] : world_.machines) {
    for (const auto& [to, receiver] : world_.machines) {
      const std::array is_cut{false, from == lone || to == lone, to == lone,
                              ((sides >> raw(from) ^ sides >> raw(to)) & 1U) != 0,
                              scheduler_.chance(30)};
      if (from == to || !is_cut.at(shape)) continue;
      network.cuts.insert({from, to});
      cuts += fmt::format(" {}>{}", raw(from), raw(to));
    }
  }
  scheduler_.trace("faults", "cuts:" + cuts);
}

void Faults::crash() {
  world_.crash(any_or_leader(), scheduler_.chance(70) ? Crash::kPowerCut : Crash::kKill);
}

void Faults::crash_all() {
  if (!scheduler_.chance(40)) return;
  for (auto& [id, machine] : world_.machines) world_.crash(machine, Crash::kPowerCut);
}

void Faults::light_fuse() {
  constexpr std::array<std::optional<Crash>, 4> kEnds{Crash::kPowerCut, Crash::kPowerCut,
                                                      Crash::kKill, std::nullopt};
  any_or_leader().fuse = {static_cast<int>(scheduler_.below(scheduler_.chance(50) ? 6 : 60)),
                          pick(scheduler_, kEnds)};
}

void Faults::freeze() {
  Machine& machine = any_or_leader();
  machine.frozen_until =
      std::max(machine.frozen_until, scheduler_.now() + scheduler_.up_to(5 * kTimeout));
  tell(machine, "freezes");
}

void Faults::slow_disk() {
  Machine& machine = any_or_leader();
  if (scheduler_.chance(30)) {
    machine.stalled_until =
        std::max(machine.stalled_until, scheduler_.now() + scheduler_.up_to(12 * kTimeout));
    return tell(machine, "its disk stalls");
  }
  machine.disk_latency = scheduler_.up_to(scheduler_.chance(50) ? kTimeout : kTimeout / 50);
  machine.copy_time = scheduler_.chance(30) ? scheduler_.up_to(6 * kTimeout) : Duration();
  tell(machine, "its disk changes speed");
}

void Faults::fill_disk() {
  Machine& machine = any_or_leader();
  machine.limit_disk(machine.disk->total_bytes() + scheduler_.below(12'000));
  if (scheduler_.chance(30)) {
    machine.limit_disk(std::numeric_limits<std::size_t>::max());
    machine.full_files = "pages";
  }
  tell(machine, "its disk is nearly full");
  scheduler_.after(scheduler_.up_to(12 * kTimeout), [&machine] { make_room(machine); });
}

void Faults::wipe() {
  if (Machine* const victim = any_victim()) world_.wipe(*victim);
}

// One file between two starts, and not between a power cut and the next start: damage to the very
// last write would then look like a tear, which docs/replication.md states as a limit.
void Faults::damage() {
  Machine* const victim = any_victim();
  if (victim == nullptr || !victim->process || victim->lost_power ||
      damaged_during_[victim->id].lock() == victim->process) {
    return;
  }
  damaged_during_[victim->id] = victim->process;
  victim->has_cause_to_halt = true;
  auto files = victim->disk->files();
  for (const auto& [name, contents] : files) {
    if (name.ends_with("head")) victim->disk->put(name, contents);
  }
  auto& [name, contents] = pick(scheduler_, files);
  const std::size_t end = contents.find_last_not_of('\0') + 1;  // Zeros are only padding.
  if (end == 0) return;
  // Near the end half the time, where damage is hardest to tell from a tear.
  const std::size_t span = scheduler_.chance(50) ? std::min<std::size_t>(end, 100) : end;
  const std::size_t at = end - 1 - scheduler_.below(span);
  const std::uint64_t how = scheduler_.below(5);
  tell(*victim, fmt::format("damage {} to {} at {} of {}", how, name, at, contents.size()));
  if (how == 0) {
    victim->disk->lose(name);
  } else {
    contents[at] = static_cast<char>(contents[at] ^ 1 << scheduler_.below(8));
    if (how == 1) contents.resize(scheduler_.chance(30) ? 0 : at);
    victim->disk->put(name, contents);
  }
  if (scheduler_.chance(60)) world_.crash(*victim, Crash::kKill);
}

void Faults::transfer() {
  Machine* const leader = world_.leader();
  if (leader == nullptr) return;
  const NodeId to = scheduler_.chance(50) ? any_machine().id : NodeId::kNone;
  tell(*leader, "is to hand over");
  leader->member()->change({Change::Kind::kTransfer, {to}}, [](const auto& /*outcome*/) {});
}

void Faults::add_node() {
  Machine* const leader = world_.leader();
  if (leader == nullptr || !changes_members_) return;
  const NodeId id{1 + scheduler_.below(std::min(kMostMachines, world_.machines.size() + 1))};
  if (!world_.machines.contains(id)) {
    world_.add_machine(id).join_only = true;
    world_.start(world_[id]);
  }
  tell(*leader, fmt::format("is to add node {}", raw(id)));
  leader->member()->change({Change::Kind::kAdd, {id, World::address_of(id)}},
                           [](const auto& /*outcome*/) {});
}

void Faults::remove_node() {
  Machine* const leader = world_.leader();
  const NodeId id = any_or_leader().id;
  if (leader == nullptr || !changes_members_) return;
  if (sound_.contains(id) && sound_.size() <= victims_.size() + 1) return;
  sound_.erase(id);
  tell(*leader, fmt::format("is to remove node {}", raw(id)));
  leader->member()->change({Change::Kind::kRemove, {id}}, [](const auto& /*outcome*/) {});
}

}  // namespace keyleaf::simulation
