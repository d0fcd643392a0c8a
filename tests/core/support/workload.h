// A seeded series of commands on several indexes, with a model of what must survive a crash.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "core/support/model.h"

namespace keyleaf::testing {

class Workload {
 public:
  // With a clock, it lets hours pass. Keys, leases and locks then expire.
  explicit Workload(std::uint64_t seed, std::shared_ptr<ManualEnvironment> clock = nullptr)
      : dice_(seed, 260), clock_(std::move(clock)) {}

  // Runs one command: mostly a batch across indexes, sometimes a create, a drop, a range delete, a
  // bulk load, a compaction, or a transfer under a lock.
  // `growth` is the percentage of writes that store.
  void step(const TestDatabase& db, unsigned growth);

  // One that takes no checkpoint, and so may run within one.
  void run_batch(const TestDatabase& db, unsigned growth);

  // What the answered commands have made.
  const Dump& answered() const { return history_.back(); }
  // What recovery may find: that, or that with a command whose outcome is not known. With
  // `any_prefix`, also the state after any earlier command.
  bool allows(const Dump& recovered, bool any_prefix = false) const;
  // Throws unless the recovered database has kept its revision, copies that were made at the oldest
  // revision of its history come to equal its indexes, and only the lock's holder can write.
  void verify_applications(const TestDatabase& recovered, ManualEnvironment& its_background) const;

 private:
  using Model = std::map<std::string, ModelIndex>;

  // `change` changes the model, and `command` the database. Returns whether that was answered.
  bool attempt(const TestDatabase& db, const std::function<void(Model&)>& change,
               const std::function<Result<>()>& command);
  void create(const TestDatabase& db, const std::string& name, const IndexOptions& options);
  void bulk_load(const TestDatabase& db);
  // Lets time pass, and has a new lease take the lock or wait for it.
  void change_holder(const TestDatabase& db);
  void transfer(const TestDatabase& db);

  Dice dice_;
  std::shared_ptr<ManualEnvironment> clock_;
  ModelClock time_;
  std::vector<std::pair<LeaseId, FencingToken>> claims_;
  Model model_;
  std::deque<Dump> history_{1};
  std::deque<Revision> revisions_{1};  // Of each of those.
  std::vector<Dump> in_doubt_;
};

}  // namespace keyleaf::testing
