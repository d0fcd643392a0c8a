// Turns commands into changes. The commit path and recovery both go through it, one command at a
// time; it knows nothing of the log.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "database/apply/command.h"
#include "database/apply/index_writer.h"
#include "database/apply/planner.h"
#include "database/catalogue/catalogue.h"
#include "keyleaf/losses.h"

namespace keyleaf::database {

// A command that could not be undone failed after it had changed some pages. The indexes that it
// wrote to are unreadable from then on, and only recovery can bring them back.
class Interrupted : public Fault {
 public:
  using Fault::Fault;
};

// When a command keeps what it overwrites, so that a failure changes nothing. That costs a copy of
// each dirty page that it touches. One that builds an index always does.
enum class Undo : std::uint8_t {
  kNever,
  kIfUncached,  // A page that must be read may turn out to be damaged.
  kAlways,
};

struct Safeguards {
  Undo undo = Undo::kIfUncached;
  // Fails a command that can be undone before it dirties a page too many.
  std::function<void()> require_room;
  // For a recovery that finds no room for them: new secondary indexes stay empty and quarantined.
  bool skips_secondaries = false;
};

class Applier {
 public:
  explicit Applier(const State& state) : state_(state) {}

  Plan plan(const Command& command) const {
    return std::visit(Planner(catalogue_, pool_), command);
  }
  // For a command with writes. It fails only if the storage does, or see is_refusal(). Unless the
  // failure is Interrupted, nothing has changed but the clock.
  void apply(const Command& command, const Plan& plan, const Stamp& stamp,
             const Safeguards& safeguards = {});
  // For one without. It may run on any thread, beside a writer.
  void read(const Command& command, const Plan& plan, Clock clock) const;
  // What apply() does first.
  void advance_clock(WallTime time);

  // Changes that need no command, since recovery can do without them. They call `go_on` now and
  // then, which may fail to stop them.
  void repack(const IndexPointer& index, const Safeguards& safeguards,
              const std::function<void()>& go_on);
  // Rebuilds an index, or a bulk load's twin, from what can be read of it, and notes the losses in
  // its state. `confirm` has the last chance to fail before the old pages are given up.
  void salvage(const IndexPointer& index, const Safeguards& safeguards,
               const std::function<void()>& go_on,
               const std::function<void(const Losses&)>& confirm);
  // Ends the quarantine of an index that is not a secondary one.
  void accept_losses(OpenIndex& index);
  void abandon_load(LoadId load);
  // For when writes have been lost, or may have been: see History::leap().
  void forget_history(std::chrono::system_clock::time_point now);
  // For when its pages are damaged.
  void discard_history();

  // A snapshot, between two commands.
  std::shared_ptr<const FrozenCatalogue> freeze();

 private:
  using Fill = std::function<void(index::Context&)>;

  // The caller is the writer, or holds the locks.
  void search(const Batch& batch, const Plan& plan, Answers& answers, Clock clock) const;
  // Returns which of its branches is to run.
  std::size_t decide(const RunTransaction& command, const Plan& plan, Clock clock) const;
  // `judge` may fail, to undo the batch.
  void run(const Batch& batch, const Plan& plan, Answers& answers, const Safeguards& safeguards,
           const std::function<void()>& judge = {});
  void run_or_undo(const Batch& batch, const Plan& plan, TransactionResult& result,
                   Safeguards safeguards);
  void execute(const RunBatch& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const CreateIndex& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const DropIndex& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const DeleteRange& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const BeginLoad& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const AppendToLoad& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const CommitLoad& command, const Plan& plan, const Safeguards& safeguards);

  void execute(const RunTransaction& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const ChangeLease& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const Sweep& command, const Plan& plan, const Safeguards& safeguards);
  void execute(const SetClockBack& command, const Plan& plan, const Safeguards& safeguards);
  // Before the command releases its locks.
  void publish_revision();
  void record(const OpenIndex& index, EventKind kind);
  void warm(const Batch& batch, const Plan& plan);
  // Runs `work`, which changes the plan's indexes in place, under their locks.
  template <typename Work>
  void exclusively(const Plan& plan, const Safeguards& safeguards, Work work);
  // Runs `work`. If that fails, every page and the indexes' states are as they were.
  void undoably(const std::vector<IndexPointer>& indexes, const Safeguards& safeguards,
                const std::function<void()>& work);
  // Within either: builds on a bulk load's twin.
  void append_to(OpenIndex& twin, const std::function<void(index::Records&)>& work);

  // applier_rebuilds.cc. A shadow is new contents for an index, built where no reader can see them.
  // So building takes no lock. These are for within undoably().
  Contents build_shadow(OpenIndex& index, const Fill& fill);
  IndexPointer create(const Definition& definition, const IndexPointer& base,
                      const Safeguards& safeguards, Repeats repeats = Repeats::kRefused);
  // For a secondary index, from these contents of its base.
  Contents build_entries(OpenIndex& secondary, Contents& of_base, const Safeguards& safeguards,
                         Repeats repeats);
  void require_unique(const OpenIndex& secondary, index::Context& entries);
  // Gives an index the contents that `build` returns, and its secondary indexes new ones to match.
  // `build` may also set a new tree of deadlines, or else there will be none.
  void rebuild_family(OpenIndex& index, const std::vector<IndexPointer>& changed,
                      const Safeguards& safeguards, Repeats repeats,
                      const std::function<Contents(Contents& deadlines)>& build);
  Contents repack_deadlines(OpenIndex& index, const std::function<void()>& go_on);
  // For the keys that the new contents have. It counts there the lifetimes that are lost.
  Contents salvage_deadlines(OpenIndex& index, Contents& fresh, const std::function<void()>& go_on);
  // Under the index's lock.
  void replace_deadline_tree(OpenIndex& index, Contents fresh);
  void replace_contents(OpenIndex& index, Contents fresh);

  const State state_;
  Catalogue& catalogue_ = state_.catalogue;
  storage::BufferPool& pool_ = state_.pool;
  std::mutex applying_;
  Revision revision_ = Revision::kNone;  // Of the command that is being applied.
  // Within exclusively().
  bool changed_ = false;
  IndexPointer created_;
};

}  // namespace keyleaf::database
