// Turns commands into changes. The commit path and recovery both go through it, one command at a
// time; it knows nothing of the log.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "database/catalogue.h"
#include "database/command.h"

namespace keyleaf::database {

// A command that has been found valid. It stays so until the catalogue changes.
struct Plan {
  // One for each section of a batch, or the one that the command names. Null for the unborn
  // default index.
  std::vector<IndexPointer> indexes;
  // The index that the command brings into being, if any.
  std::optional<Definition> creates;
  bool changes_catalogue = false;
  // Whether the command can make the store larger.
  bool adds_data = false;
};

// A command failed after it had changed some pages. The indexes that it wrote to are unreadable
// from then on, and only recovery can bring them back.
class Interrupted : public Fault {
 public:
  using Fault::Fault;
};

class Applier {
 public:
  Applier(Catalogue& catalogue, storage::BufferPool& pool) : catalogue_(catalogue), pool_(pool) {}

  // Fails with the reason if the command must be refused.
  Plan prepare(const Command& command) const;
  // Fails only if the storage does. Unless the failure is Interrupted, nothing has changed.
  void apply(const Command& command, const Plan& plan);

  // A snapshot, between two commands.
  std::shared_ptr<const FrozenCatalogue> freeze();

 private:
  Plan plan_for(const RunBatch& command) const;
  Plan plan_for(const CreateIndex& command) const;
  Plan plan_for(const DropIndex& command) const;
  Plan plan_for(const DeleteRange& command) const;
  void validate_creation(const Definition& definition) const;

  void execute(const RunBatch& command, const Plan& plan, const IndexPointer& created);
  void execute(const CreateIndex& command, const Plan& plan, const IndexPointer& created);
  void execute(const DropIndex& command, const Plan& plan, const IndexPointer& created);
  void execute(const DeleteRange& command, const Plan& plan, const IndexPointer& created);
  void read(const RunBatch& command, const Plan& plan) const;
  IndexPointer create(const Definition& definition);
  template <typename Work>
  void write_to(OpenIndex& index, Work work);

  Catalogue& catalogue_;
  storage::BufferPool& pool_;
  std::mutex applying_;
  bool changed_ = false;  // By the command being applied.
};

// Answers a section as an empty index would.
void answer_not_found(const Batch::Section& section, Answers& answers);

}  // namespace keyleaf::database
