// Brings a store from its last checkpoint to the end of its log.
#pragma once

#include "database/apply/applier.h"
#include "database/store/store.h"
#include "storage/log_reader.h"

namespace keyleaf::database {

// A replica keeps them, since its bulk loads are the other replicas' too.
enum class UnfinishedLoads : bool { kAbandon, kKeep };

storage::LogContents recover(Store& store, Applier& applier, UnfinishedLoads loads);

}  // namespace keyleaf::database
