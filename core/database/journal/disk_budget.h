// How large the reserve must be. Thread-safe.
//
// Space comes back only after a checkpoint, which itself needs space: a new block for each dirty
// page, and for the manifest. So the reserve always covers that, and a margin. The more a change
// frees, the less of the margin it must leave, so that on a full disk there is room for those that
// will empty it.
#pragma once

#include <cstdint>

#include "database/apply/planner.h"
#include "database/store/store.h"

namespace keyleaf::database {

class DiskBudget {
 public:
  explicit DiskBudget(Store& store);

  // Grows the reserve, if need be, so that a change can add this much and leave its margin.
  Result<> secure(Effect effect, std::uint64_t bytes = 0);
  // With enough to spare that the next few writes will not be refused again.
  Result<> secure_ample() { return secure(Effect::kGrows, spare_bytes()); }
  std::uint64_t spare_bytes() const { return margin_bytes_ / 8; }
  // Gives the file system what the dirty pages no longer need.
  void release_surplus();

 private:
  std::uint64_t needed(Effect effect) const;

  Store& store_;
  storage::Reserve& reserve_;
  const std::uint64_t margin_bytes_;
};

}  // namespace keyleaf::database
