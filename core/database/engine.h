// The parts of an open database, and the order in which they come up.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "database/apply/applier.h"
#include "database/catalogue/catalogue.h"
#include "database/commit/commit_queue.h"
#include "database/commit/committer.h"
#include "database/journal/journal.h"
#include "database/maintenance/compactor.h"
#include "database/maintenance/scrubber.h"
#include "database/maintenance/sweeper.h"
#include "database/replica/entry_applier.h"
#include "database/replica/proposer.h"
#include "database/replica/replica_state.h"
#include "database/store/store.h"
#include "keyleaf/database.h"
#include "storage/directory/data_directory.h"

namespace keyleaf::database {

class Engine {
 public:
  // Recovers the database in the directory, or without one starts an empty database in memory.
  Engine(const Options& options, std::shared_ptr<storage::DataDirectory> directory);

  Store& store() { return store_; }
  std::uint64_t random() const { return store_.options.environment->random(); }
  Applier& applier() { return applier_; }
  Journal& journal() { return *journal_; }
  WritePath& writes() { return proposer_ ? static_cast<WritePath&>(*proposer_) : *queue_; }
  Compactor& compactor() { return compactor_; }
  Scrubber& scrubber() { return scrubber_; }
  Sweeper& sweeper() { return *sweeper_; }
  // Null unless this is a replica, which alone has the next.
  Proposer* proposer() { return proposer_ ? &*proposer_ : nullptr; }
  EntryApplier& entry_applier() { return *entry_applier_; }

  CheckReport check(std::optional<std::string_view> name, const std::stop_token& stop);
  StorageStats stats();
  // Lets reads go on although the time could not be logged, or returns the failure.
  Result<> presume_time(const Error& failure);
  void close();

 private:
  std::unique_ptr<Journal> open_journal();
  void log_the_time();

  Store store_;
  ReplicaState replica_state_;
  std::vector<std::string> recovery_warnings_;
  Applier applier_;
  std::unique_ptr<Journal> journal_;
  Committer committer_;
  Compactor compactor_;
  Scrubber scrubber_;
  std::optional<CommitQueue> queue_;
  std::optional<Proposer> proposer_;
  std::optional<EntryApplier> entry_applier_;
  std::optional<Sweeper> sweeper_;
  std::once_flag closed_;
  Result<> closing_result_;
};

}  // namespace keyleaf::database
