// Turns commands into changes. The commit path and recovery both go through it, one command at a
// time; it knows nothing of the log.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "database/apply/command.h"
#include "database/apply/planner.h"
#include "database/catalogue/catalogue.h"

namespace keyleaf::database {

// A command failed after it had changed some pages. The indexes that it wrote to are unreadable
// from then on, and only recovery can bring them back.
class Interrupted : public Fault {
 public:
  using Fault::Fault;
};

class Applier {
 public:
  Applier(Catalogue& catalogue, storage::BufferPool& pool) : catalogue_(catalogue), pool_(pool) {}

  Plan plan(const Command& command) const {
    return std::visit(Planner(catalogue_, pool_), command);
  }
  // Fails only if the storage does. Unless the failure is Interrupted, nothing has changed.
  void apply(const Command& command, const Plan& plan);

  // Changes that no reader can tell, and that therefore need no command.
  void repack(OpenIndex& index, const std::function<void()>& go_on);
  void abandon_load(LoadId load);

  // A snapshot, between two commands.
  std::shared_ptr<const FrozenCatalogue> freeze();

 private:
  void read(const RunBatch& command, const Plan& plan) const;
  void execute(const RunBatch& command, const Plan& plan);
  void execute(const CreateIndex& command, const Plan& plan);
  void execute(const DropIndex& command, const Plan& plan);
  void execute(const DeleteRange& command, const Plan& plan);
  void execute(const BeginLoad& command, const Plan& plan);
  void execute(const AppendToLoad& command, const Plan& plan);
  void execute(const CommitLoad& command, const Plan& plan);

  void warm(const Batch& batch, const Plan& plan);
  // Runs `work`, which changes the indexes in place, under their locks.
  template <typename Work>
  void exclusively(const std::vector<IndexPointer>& indexes, Work work);
  // Within that: changes an index's records, and its secondary indexes with them.
  template <typename Work>
  void write_to(OpenIndex& index, Work work);

  IndexPointer create(const Definition& definition, const IndexPointer& base);
  // Fills a shadow of a secondary index.
  std::function<void(index::Context&)> entries_of(OpenIndex& base);
  // Under the index's lock.
  void replace_contents(OpenIndex& index, Contents fresh);

  Catalogue& catalogue_;
  storage::BufferPool& pool_;
  std::mutex applying_;
  bool changed_ = false;  // Within exclusively().
};

}  // namespace keyleaf::database
