// The network between simulated nodes.
#pragma once

#include <set>
#include <utility>

#include "server/cluster/members.h"
#include "simulation/scheduler.h"

namespace keyleaf::simulation {

using server::cluster::NodeId;

struct Network {
  bool connects(NodeId from, NodeId to) const { return !cuts.contains({from, to}); }
  void cut(NodeId one, NodeId other) { cuts.insert({{one, other}, {other, one}}); }

  // Calls `arrive` after a delay: once as a rule, but perhaps never or twice.
  void carry(Scheduler& scheduler, const std::function<void()>& arrive) const {
    if (scheduler.chance(loss)) return;
    for (int copies = scheduler.chance(repeats) ? 2 : 1; copies > 0; --copies) {
      const bool is_late = scheduler.chance(stragglers);
      scheduler.after(scheduler.up_to(is_late ? 8 * kTimeout : latency), arrive);
    }
  }

  // In percent of the messages.
  unsigned loss = 0;
  unsigned repeats = 0;
  unsigned stragglers = 0;
  Duration latency = Duration(kTimeout) / 200;
  std::set<std::pair<NodeId, NodeId>> cuts;  // Each in one direction.
};

}  // namespace keyleaf::simulation
