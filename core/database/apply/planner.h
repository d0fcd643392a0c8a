// Decides whether a command is valid, so that only those that are reach the log.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "database/apply/command.h"
#include "database/catalogue/catalogue.h"

namespace keyleaf::database {

// A valid command's indexes. A batch's plan holds until the catalogue changes, any other until
// anything does.
struct Plan {
  // One for each section of a batch, or the one that the command names. Null for the unborn
  // default index. For a bulk load, the twin comes first.
  std::vector<IndexPointer> indexes;
  // The index that the command brings into being, if any.
  std::optional<Definition> creates;
  // About how much larger the command makes the store, unless it cannot.
  std::optional<std::size_t> added_bytes;
};

class Planner {
 public:
  Planner(const Catalogue& catalogue, storage::BufferPool& pool)
      : catalogue_(catalogue), pool_(pool) {}

  // Each fails with the reason if the command must be refused. That for a batch without writes may
  // run on any thread; the others only where nothing is being applied.
  Plan operator()(const RunBatch& command) const;
  Plan operator()(const CreateIndex& command) const;
  Plan operator()(const DropIndex& command) const;
  Plan operator()(const DeleteRange& command) const;
  Plan operator()(const BeginLoad& command) const;
  Plan operator()(const AppendToLoad& command) const;
  Plan operator()(const CommitLoad& command) const;

 private:
  void validate_creation(const Definition& definition) const;
  IndexPointer require_loadable(std::string_view name) const;
  IndexPointer require_twin(LoadId load) const;
  std::optional<OwnedKey> last_key_of(OpenIndex& index) const;

  const Catalogue& catalogue_;
  storage::BufferPool& pool_;
};

}  // namespace keyleaf::database
