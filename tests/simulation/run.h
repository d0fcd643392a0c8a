// One seed's run: a cluster of 1, 3 or 5 under clients and faults, and then the verdict.
#pragma once

#include <optional>
#include <string>

#include "simulation/applications.h"
#include "simulation/world.h"

namespace keyleaf::simulation {

struct RunReport {
  std::optional<std::string> violation;
  std::uint64_t fingerprint = 0;
  std::size_t answered = 0;
  Applications::Tally applications;
  std::string logs;  // Of all nodes.
};

// The seed chooses the size of the log, whatever the settings say.
RunReport run(World::Settings settings);

// Waits until the cluster is calm, has every node check its pages, and compares their records.
// Throws a Violation if that does not come about.
void await_agreement(World& world);

}  // namespace keyleaf::simulation
