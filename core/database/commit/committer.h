// The commit path: validate, log, apply, answer.
//
// 1. Only valid commands are logged, and each is applied only after the whole group is durable.
// 2. A command that is logged but cannot be applied is taken back out of the log, with those after
//    it, before anyone hears of the failure. So the log holds exactly what has been applied.
// 3. A command that finds no room is tried once more, after a checkpoint has freed what it can.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "database/apply/applier.h"
#include "database/commit/request.h"
#include "database/journal/journal.h"
#include "database/store/store.h"

namespace keyleaf::database {

class Committer {
 public:
  Committer(Store& store, Applier& applier, Journal& journal)
      : store_(store), applier_(applier), journal_(journal) {}

  void commit(std::span<Request> requests);

 private:
  struct Admitted {
    Result<Plan> plan;
    Journal::Mark before;
    Stamp stamp;
  };

  // Returns how many of the requests it completed, which is at least one unless it wants room.
  std::size_t commit_group(std::span<Request> requests);
  // Plans and stages as many as may share a sync.
  void form_group(std::span<const Request> requests);
  // Returns nothing if the request is to wait for room.
  std::optional<Result<Plan>> admit(const Request& request, const Stamp& stamp);
  bool waits_for_room(const Result<>& result);
  void apply(const Request& request, const Plan& plan, const Stamp& stamp);

  Store& store_;
  Applier& applier_;
  Journal& journal_;
  std::vector<Admitted> group_;
  bool wants_room_ = false;
  bool has_made_room_ = false;  // Since the last write that took effect.
};

}  // namespace keyleaf::database
