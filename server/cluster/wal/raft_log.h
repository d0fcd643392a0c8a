// The Raft log as the loop sees it. A change shows at once, and reaches the disk later, in order.
//
// Only an outline of the entries is in memory, and the data of the newest.
#pragma once

#include <deque>
#include <exception>
#include <memory>
#include <optional>
#include <vector>

#include "server/cluster/runtime/context.h"
#include "server/cluster/wal/wal.h"

namespace keyleaf::server::cluster {

// Thrown when an entry cannot be read back. The log can then vouch for nothing.
struct LogDamaged : std::exception {
  explicit LogDamaged(Error error) : cause(std::move(error)) {}

  Error cause;
};

struct OpenWal {
  std::shared_ptr<Wal> wal;
  WalOutline outline;
};

class RaftLog {
 public:
  RaftLog(const NodeContext& context, OpenWal opened);

  Term term() const { return outline_.state.term; }
  NodeId vote() const { return outline_.state.vote; }
  const SnapshotPoint& snapshot() const { return outline_.state.snapshot; }
  // Entries at and below the snapshot may still be here, for nodes that are behind.
  LogIndex first() const { return outline_.first; }
  LogIndex last() const { return outline_.last(); }
  // kNone for an entry that is neither here nor the snapshot's.
  Term term_at(LogIndex index) const;
  // What the entries after the one and up to the other count for. Those that are gone count 0.
  std::uint64_t bytes_between(LogIndex after, LogIndex through) const;
  // At least one, and no more once they pass `bytes`.
  std::vector<EntryPointer> read(LogIndex from, LogIndex through, std::uint64_t bytes) const;

  // A configuration is in force from its entry on, committed or not. The index must not be below
  // the snapshot's.
  LogIndex configuration_index_at(LogIndex index) const;
  const Configuration& configuration_at(LogIndex index) const;
  LogIndex configuration_index() const { return configuration_index_at(last()); }
  const Configuration& configuration() const { return configuration_at(last()); }
  SnapshotPoint point_at(LogIndex index) const;

  void set_vote(Term term, NodeId vote);
  // It replaces the entry with its index, and all later ones.
  void append(Entry entry);
  // The pages on disk have reached the point, so the entries before `first_kept` may go.
  void trim(const SnapshotPoint& point, LogIndex first_kept);
  // The pages on disk are at a point that this log does not lead to. It begins anew from there.
  void reset(const PagesLabel& label);

  // Hands the changes so far to the disk, unless that is busy. A failure there halts the node.
  void flush();
  // Bounds the time for which a power cut could hide damage to the newest record.
  void seal_soon() { seal_is_due_ = is_unsealed_; }
  // The entries up to this one are on disk.
  LogIndex stored() const { return stored_; }
  bool is_vote_stored() const { return records_stored_ >= vote_record_; }
  bool is_all_stored() const { return records_stored_ == records_made_; }
  // When the write in progress began.
  std::optional<Time> writing_since() const { return writing_since_; }

 private:
  const WalOutline::Slot& slot(LogIndex index) const { return outline_.slots[index - first()]; }
  LogIndex first_cached() const { return last() + 1 - cache_.size(); }
  void add_record(WalRecord record);
  void note_written(const std::vector<WalRecord>& records, const std::vector<WalPlace>& places);

  const NodeContext& context_;
  std::shared_ptr<Wal> wal_;
  WalOutline outline_;
  std::deque<EntryPointer> cache_;  // The last entries, and among them all that are not stored.
  LogIndex stored_;

  std::vector<WalRecord> unwritten_;
  std::optional<Time> writing_since_;
  // These count records since the opening.
  std::uint64_t records_made_ = 0;
  std::uint64_t records_stored_ = 0;
  std::uint64_t vote_record_ = 0;
  bool release_is_due_ = false;
  bool is_unsealed_ = false;
  bool seal_is_due_ = false;
  // A write may outlast the log, if that is found damaged.
  std::shared_ptr<RaftLog*> self_ = std::make_shared<RaftLog*>(this);
};

}  // namespace keyleaf::server::cluster
