// Keeps the log short: takes a checkpoint, and then lets go of the entries that it holds, but for
// those that other nodes still need. On the loop alone.
#pragma once

#include <optional>

#include "server/cluster/apply/applier.h"
#include "server/cluster/membership/peers.h"
#include "server/cluster/raft/adapter.h"

namespace keyleaf::server::cluster {

class Trimmer {
 public:
  Trimmer(const NodeContext& context, const DatabaseSlot& slot, const Applier& applier,
          const Peers& peers)
      : context_(context), slot_(slot), applier_(applier), peers_(peers) {}

  void advance(const RaftLog& log, Adapter& raft);
  // After a checkpoint has failed.
  void retry() { may_try_ = true; }

  // Applied since the last trim. Pages without a label may be ahead of the log, and allow none.
  std::uint64_t grown_bytes(const RaftLog& log) const {
    if (applier_.applied_term() == Term::kNone) return 0;
    return log.bytes_between(log.snapshot().index, applier_.applied());
  }
  // Whether the log is growing far faster than checkpoints are taken.
  bool is_overrun(const RaftLog& log) const;

 private:
  LogIndex choose_first_kept(const RaftLog& log, LogIndex secured) const;

  const NodeContext& context_;
  const DatabaseSlot& slot_;
  const Applier& applier_;
  const Peers& peers_;
  bool may_try_ = true;
  bool is_busy_ = false;
  // An entry that a checkpoint of that opening holds.
  std::optional<std::pair<Opening, LogIndex>> secured_;
};

}  // namespace keyleaf::server::cluster
