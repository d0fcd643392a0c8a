// The parts of an open database, and the order in which they come up.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <vector>

#include "database/applier.h"
#include "database/catalogue.h"
#include "database/commit_queue.h"
#include "database/committer.h"
#include "database/health.h"
#include "database/journal.h"
#include "database/replica/inbox.h"
#include "database/replica/ledger.h"
#include "database/replica/outbox.h"
#include "keyleaf/database.h"
#include "storage/data_directory.h"

namespace keyleaf::database {

void validate(const Options& options);

// A database as its last checkpoint has it. Opening one writes nothing.
class Store {
 public:
  // Without a directory, an empty one in memory.
  Store(Options given, const storage::DataDirectory* directory, OpenMode mode);

  // With the ledger, once there is one. Nothing may be applied meanwhile.
  std::string encode_catalogue() const;

  const Options options;
  Health health;
  const std::unique_ptr<storage::PageFile> page_file;
  storage::BufferPool pool;
  Catalogue catalogue;
  Ledger ledger;  // Of a replica.
};

class Engine {
 public:
  // Recovers the database in the directory, or without one starts an empty database in memory.
  Engine(const Options& options, std::shared_ptr<storage::DataDirectory> directory);

  Store& store() { return store_; }
  std::uint64_t random() const { return store_.options.environment->random(); }
  Applier& applier() { return applier_; }
  Journal& journal() { return *journal_; }
  WritePath& writes() { return outbox_ ? static_cast<WritePath&>(*outbox_) : *queue_; }
  // Null unless this is a replica, which alone has the next three.
  Outbox* outbox() { return outbox_ ? &*outbox_ : nullptr; }
  Inbox& inbox() { return *inbox_; }
  storage::DataDirectory& directory() { return *directory_; }
  std::uint64_t database_id() const { return database_id_; }

  // One index or all, and here alone.
  CompactReport compact(std::optional<std::string_view> name, const std::stop_token& stop);
  StorageStats stats();
  void close();

 private:
  std::unique_ptr<Journal> recover();

  std::shared_ptr<storage::DataDirectory> directory_;
  Store store_;
  std::uint64_t database_id_ = 0;
  Applier applier_;
  std::unique_ptr<Journal> journal_;
  Committer committer_;
  std::optional<CommitQueue> queue_;
  std::optional<Outbox> outbox_;
  std::optional<Inbox> inbox_;
  std::once_flag closed_;
  Result<> closing_result_;
};

// Locks a directory, and fails unless it holds a complete database or none.
std::shared_ptr<storage::DataDirectory> lock_directory(const Options& options);

}  // namespace keyleaf::database
