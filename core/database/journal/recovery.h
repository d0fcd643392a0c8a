// Brings a store from its last checkpoint to the end of its log.
//
// A logged write has been answered, so damage must not stop it. If it meets a damaged page, it is
// undone, the index is rebuilt from what can be read, and the write is applied to that. An index
// that has lost anything is quarantined at the end, so that no loss passes for an absent key.
#pragma once

#include <string>
#include <vector>

#include "database/apply/applier.h"
#include "database/store/store.h"
#include "storage/log/log_reader.h"

namespace keyleaf::database {

// A replica keeps them, since its bulk loads are the other replicas' too.
enum class UnfinishedLoads : bool { kAbandon, kKeep };

struct Recovered {
  storage::LogContents log;
  // That a check should repeat.
  std::vector<std::string> warnings;
  bool has_unlogged_changes = false;
};

Recovered recover(Store& store, Applier& applier, UnfinishedLoads loads);

}  // namespace keyleaf::database
