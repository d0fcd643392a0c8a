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
  explicit Workload(std::uint64_t seed) : dice_(seed, 260) {}

  // Runs one command: mostly a batch across indexes, sometimes a create, a drop, a range delete, a
  // bulk load or a compaction.
  // `growth` is the percentage of writes that store.
  void step(const TestDatabase& db, unsigned growth);

  // One that takes no checkpoint, and so may run within one.
  void run_batch(const TestDatabase& db, unsigned growth);

  // What the answered commands have made.
  const Dump& answered() const { return history_.back(); }
  // What recovery may find: that, or that with a command whose outcome is not known. With
  // `any_prefix`, also the state after any earlier command.
  bool allows(const Dump& recovered, bool any_prefix = false) const;

 private:
  using Model = std::map<std::string, ModelIndex>;

  // `change` changes the model, and `command` the database.
  void attempt(const std::function<void(Model&)>& change, const std::function<Result<>()>& command);
  void bulk_load(const TestDatabase& db);

  Dice dice_;
  Model model_;
  std::deque<Dump> history_{1};
  std::vector<Dump> in_doubt_;
};

}  // namespace keyleaf::testing
