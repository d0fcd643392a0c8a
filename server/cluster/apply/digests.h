// Finds out whether this node's data differs from the others'. On the loop alone.
//
// Nodes tell each other three digests. Two are of the entries applied, and cost nothing: the
// latest, which idle nodes have in common, and one at the last round index, which busy nodes do.
// The third is of the records themselves, and is taken at a check entry.
#pragma once

#include <array>
#include <optional>

#include "server/cluster/apply/database_slot.h"
#include "server/cluster/membership/peers.h"
#include "server/cluster/view.h"
#include "server/cluster/wal/entry.h"

namespace keyleaf::server::cluster {

class Digests {
 public:
  static constexpr LogIndex kRoundIndex = 1024;

  Digests(const NodeContext& context, const DatabaseSlot& slot) : context_(context), slot_(slot) {}

  void note_history(LogIndex index, std::uint64_t history);
  // The snapshot at that entry waits in the slot, unless it could not be taken.
  void begin_check(Opening opening, LogIndex index, const Result<>& frozen);
  // They no longer describe the pages. The last check's outcome stays to be reported.
  void forget();

  const RecordCheck& check() const { return check_; }
  void describe(peer::Status& status) const;
  // Fails if a majority of the voters agree on a digest that this node does not have. Short of
  // that, nobody can tell who is right.
  Result<> compare(const Configuration& configuration, const Peers& peers) const;

 private:
  enum Which : std::uint8_t { kLatest, kRound, kRecords, kCount };

  void set(Which which, LogIndex index, std::uint64_t value);

  const NodeContext& context_;
  const DatabaseSlot& slot_;
  std::array<std::optional<peer::Digest>, kCount> own_;
  RecordCheck check_;
};

}  // namespace keyleaf::server::cluster
