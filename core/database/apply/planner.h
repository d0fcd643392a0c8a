// Decides whether a command is valid, so that only those that are reach the log.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "database/apply/command.h"
#include "database/catalogue/catalogue.h"

namespace keyleaf::database {

// What a secondary index is likely to take for a record of its base, with its share of free space.
inline std::size_t bytes_per_record(const IndexOptions& secondary) {
  return secondary.path ? 64 : 20;
}

// What a change does to the space in use, from that which a full disk still takes to that which it
// refuses first.
enum class Effect : std::uint8_t { kFrees, kShrinks, kRebuilds, kGrows };

struct Footprint {
  Effect effect = Effect::kShrinks;
  // About how much data it brings.
  std::size_t bytes = 0;
  // The most that it is likely to make dirty, unless only running it can tell.
  std::optional<std::size_t> dirtied_bytes;

  void add(const Footprint& more) {
    bytes += more.bytes;
    dirtied_bytes = dirtied_bytes && more.dirtied_bytes
                        ? std::optional(*dirtied_bytes + *more.dirtied_bytes)
                        : std::nullopt;
  }
};

// A valid command's indexes. A batch's plan holds until the catalogue changes, any other until
// anything does.
struct Plan {
  // One for each section of a batch or check of a transaction, or the one that the command names.
  // Null for the unborn default index, and for a check of none. A bulk load's twin comes first.
  std::vector<IndexPointer> indexes;
  // The index that the command brings into being, if any.
  std::optional<Definition> creates;
  Footprint footprint;
  bool meets_unborn = false;
  // Of a transaction's two batches.
  std::vector<Plan> branches;

  // With those of the branches.
  std::vector<IndexPointer> all_indexes() const;
};

class Planner {
 public:
  Planner(const Catalogue& catalogue, storage::BufferPool& pool)
      : catalogue_(catalogue), pool_(pool) {}

  // Each fails with the reason if the command must be refused. That for one without writes may
  // run on any thread; the others only where nothing is being applied.
  Plan operator()(const RunBatch& command) const;
  Plan operator()(const CreateIndex& command) const;
  Plan operator()(const DropIndex& command) const;
  Plan operator()(const DeleteRange& command) const;
  Plan operator()(const BeginLoad& command) const;
  Plan operator()(const AppendToLoad& command) const;
  Plan operator()(const CommitLoad& command) const;
  Plan operator()(const RunTransaction& command) const;
  Plan operator()(const ChangeLease& command) const;
  Plan operator()(const Sweep& command) const;
  Plan operator()(const SetClockBack& command) const;

 private:
  std::optional<std::size_t> dirtied_by(const Batch& batch, const Plan& plan) const;
  void validate_creation(const Definition& definition) const;
  IndexPointer require_loadable(std::string_view name) const;
  IndexPointer require_twin(LoadId load) const;
  std::optional<OwnedKey> last_key_of(OpenIndex& index) const;

  const Catalogue& catalogue_;
  storage::BufferPool& pool_;
};

}  // namespace keyleaf::database
