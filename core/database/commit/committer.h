// The commit path: validate, log, apply, answer.
//
// 1. Only valid commands are logged, and each is applied only after the whole group is durable.
// 2. A command that is logged but cannot be applied is taken back out of the log, with those after
//    it, before anyone hears of the failure. So the log holds exactly what has been applied.
#pragma once

#include <span>
#include <vector>

#include "database/apply/applier.h"
#include "database/commit/request.h"
#include "database/journal/journal.h"
#include "database/store/health.h"

namespace keyleaf::database {

class Committer {
 public:
  Committer(Applier& applier, Journal& journal, Health& health)
      : applier_(applier), journal_(journal), health_(health) {}

  void commit(std::span<Request> requests);

 private:
  struct Admitted {
    Result<Plan> plan;
    Journal::Mark before;
  };

  // Returns how many of the requests it completed, which is at least one.
  std::size_t commit_group(std::span<Request> requests);
  Plan admit(const Request& request);
  void apply(const Request& request, const Plan& plan);

  Applier& applier_;
  Journal& journal_;
  Health& health_;
  std::vector<Admitted> group_;
};

}  // namespace keyleaf::database
