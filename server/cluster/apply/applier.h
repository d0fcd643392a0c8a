// Takes committed entries to the database, on a lane of its own, so that a slow one keeps no
// heartbeat waiting. On the loop alone.
//
// It applies only what is on this node's disk too, so the pages never get ahead of the log.
#pragma once

#include <optional>
#include <vector>

#include "server/cluster/apply/database_slot.h"
#include "server/cluster/apply/digests.h"
#include "server/cluster/wal/raft_log.h"

namespace keyleaf::server::cluster {

class Applier {
 public:
  Applier(const NodeContext& context, const DatabaseSlot& slot, Digests& digests)
      : context_(context), slot_(slot), digests_(digests) {}

  // Goes on from where a database that has just been opened stands.
  void resume(Opening opening, LogIndex applied, Term term);
  // Unless a client of this node may be waiting, it lets entries gather until the next tick, which
  // saves a follower most of the cost of small ones.
  void advance(const RaftLog& log, LogIndex committed, bool is_awaited);
  // It also tries an entry again that the database has refused, as it does on a full disk.
  void tick(LogIndex committed) {
    may_try_ = true;
    due_ = committed;
  }

  bool is_busy() const { return is_busy_; }
  Opening opening() const { return opening_; }
  LogIndex applied() const { return applied_; }
  // kNone if the pages do not say, as those of format 1 do not.
  Term applied_term() const { return applied_term_; }
  // After this, the database must be opened again.
  const std::optional<Error>& failure() const { return failure_; }

 private:
  struct Run;
  struct Outcome;

  static Outcome apply(const DatabaseSlot::Lease& held, Run& run);
  void conclude(const Outcome& outcome);

  const NodeContext& context_;
  const DatabaseSlot& slot_;
  Digests& digests_;
  Opening opening_ = Opening::kNone;
  LogIndex applied_ = 0;
  Term applied_term_ = Term::kNone;
  LogIndex due_ = 0;
  bool may_try_ = true;
  bool is_busy_ = false;
  std::optional<Error> failure_;
};

}  // namespace keyleaf::server::cluster
