// Does harm to a simulated cluster at random, though never more than it is meant to survive.
//
// Anything may crash, stall, fill up or be cut off. Only the victims, a minority that is chosen
// anew whenever the cluster is calm, are wiped or damaged.
#pragma once

#include <set>
#include <vector>

#include "simulation/world.h"

namespace keyleaf::simulation {

class Faults {
 public:
  // Each seed gets its own few kinds of fault, which reaches further than all kinds always would.
  explicit Faults(World& world);

  // Victims and changes of members need a cluster that is calm, and whose nodes are whole.
  void begin(bool is_calm);
  // Mends the network and the disks, and starts what is down.
  void end();

 private:
  void strike();
  void strike_after_event(Machine& machine);
  Machine& any_machine();
  Machine& any_or_leader();
  Machine* any_victim();
  void tell(const Machine& machine, std::string_view what);

  void spoil_network();
  void partition();
  void crash();
  void crash_all();
  void light_fuse();
  void freeze();
  void slow_disk();
  void fill_disk();
  void wipe();
  void damage();
  void transfer();
  void add_node();
  void remove_node();

  World& world_;
  Scheduler& scheduler_;
  std::vector<void (Faults::*)()> kinds_;
  Duration pause_;
  unsigned eagerness_;     // In percent of the events.
  int strikes_left_ = 60;  // Of those, since each causes more events.
  Machine* aim_ = nullptr;
  int round_ = 0;  // Odd while they strike.
  bool changes_members_ = false;
  std::set<NodeId> victims_;
  std::set<NodeId> sound_;  // Voters that are no victims, and that nobody has tried to remove.
  std::map<NodeId, std::weak_ptr<Process>> damaged_during_;
};

}  // namespace keyleaf::simulation
