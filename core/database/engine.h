// The parts of an open database, and the order in which they come up.
#pragma once

#include <cstdint>
#include <memory>
#include <stop_token>
#include <vector>

#include "database/applier.h"
#include "database/catalogue.h"
#include "database/commit_queue.h"
#include "database/committer.h"
#include "database/health.h"
#include "database/journal.h"
#include "keyleaf/database.h"
#include "storage/data_directory.h"

namespace keyleaf::database {

void validate(const Options& options);

// A database as its last checkpoint has it. Opening one writes nothing.
class Store {
 public:
  // Without a directory, an empty one in memory.
  Store(Options given, const storage::DataDirectory* directory, OpenMode mode);

  const Options options;
  Health health;
  const std::unique_ptr<storage::PageFile> page_file;
  storage::BufferPool pool;
  Catalogue catalogue;
};

class Engine {
 public:
  // Recovers the database in the directory, or without one starts an empty database in memory.
  Engine(const Options& options, std::shared_ptr<storage::DataDirectory> directory);

  Store& store() { return store_; }
  Applier& applier() { return applier_; }
  Journal& journal() { return *journal_; }
  CommitQueue& queue() { return queue_; }

  CompactReport compact(const std::vector<IndexPointer>& indexes, const std::stop_token& stop);
  StorageStats stats() const;
  void close();

 private:
  std::unique_ptr<Journal> recover();

  std::shared_ptr<storage::DataDirectory> directory_;
  Store store_;
  Applier applier_;
  std::unique_ptr<Journal> journal_;
  Committer committer_;
  CommitQueue queue_;
  std::once_flag closed_;
  Result<> closing_result_;
};

// Locks a directory, and fails unless it holds a complete database or none.
std::shared_ptr<storage::DataDirectory> lock_directory(const Options& options);

}  // namespace keyleaf::database
