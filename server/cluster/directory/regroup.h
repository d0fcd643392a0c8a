// The way on for a node that has no other to heal from.
#pragma once

#include "server/cluster/directory/identity.h"

namespace keyleaf::server::cluster {

// Makes the directory that of the only member of a new cluster, with every write up to the first
// damage, committed or not. It warns of what is lost. After a failure it can be run again.
Result<Identity> regroup_alone(Options options);

}  // namespace keyleaf::server::cluster
