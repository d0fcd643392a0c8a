// A database as its last checkpoint has it. Opening one writes nothing.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "database/apply/index_writer.h"
#include "database/catalogue/catalogue.h"
#include "database/store/health.h"
#include "storage/directory/data_directory.h"

namespace keyleaf::database {

void validate(const Options& options);

// Locks a directory, and fails unless it holds a complete database or none.
std::shared_ptr<storage::DataDirectory> lock_directory(const Options& options);

class Store {
 public:
  // Without a directory, an empty one in memory.
  Store(Options given, std::shared_ptr<storage::DataDirectory> its_directory, OpenMode mode);

  // With a replica's state, unless that is empty. Nothing may be applied meanwhile.
  std::string encode_catalogue(std::string_view state);
  State state() { return {catalogue, pool, expiry, history}; }
  storage::LogFiles log_files() const { return directory->log_files(page_file->database_id()); }

  const Options options;
  const std::shared_ptr<storage::DataDirectory> directory;
  Health health;
  const std::unique_ptr<storage::PageFile> page_file;
  const std::unique_ptr<storage::Manifest> manifest;
  storage::BufferPool pool;
  Catalogue catalogue;
  Expiry expiry;
  History history;
  std::string replica_state;  // As it was read, until a replica takes it.
};

}  // namespace keyleaf::database
