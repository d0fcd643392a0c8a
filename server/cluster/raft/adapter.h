// Drives libraft's core: feeds it messages, time and word from the disk, and carries out what it
// decides, under the rules in rules.h. On the loop alone.
//
// Snapshots do not pass through the core. A copy of the pages arrives by its own way, and the core
// is then started anew on the reset log, as it would be after a crash.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "server/cluster/raft/core.h"
#include "server/cluster/raft/rules.h"
#include "server/cluster/transport/messenger.h"

namespace keyleaf::server::cluster {

// Its calls may throw LogDamaged and LogDiverged, after which it must be destroyed.
class Adapter {
 public:
  // tick() is to be called about this many times in an election timeout.
  static constexpr int kTicksToATimeout = 10;

  Adapter(const NodeContext& context, RaftLog& log, Messenger& messenger, Rule waived);

  // Without `has_room`, the node takes no entries. Their data is moved out of the message.
  void receive(NodeId from, peer::Message& message, bool has_room);
  void tick();
  // Takes the steps that the disk has made possible.
  void advance();
  // The pages on disk have reached the point.
  void trim(const SnapshotPoint& point, LogIndex first_kept);
  // The pages on disk are at a point that the log does not lead to.
  void reset(const PagesLabel& label);

  bool is_leader() const { return core_ && core_->is_leader(); }
  bool is_candidate() const { return core_ && core_->is_candidate(); }
  // kNone unless it has been heard of late.
  NodeId leader() const;
  LogIndex committed() const { return committed_; }
  // Unless 0, the leader cannot bring this node up to date without a copy as of that entry.
  LogIndex copy_needed() const { return committed_ < leaders_first_ ? leaders_first_ : 0; }

  // The rest are for the leader.

  // Whether it has committed an entry of its own term, and so knows all that are committed.
  bool is_established() const { return is_leader() && log_.term_at(committed_) == log_.term(); }
  bool takes_entries() const { return is_leader() && !transfer_; }
  bool takes_a_change() const;
  // Gives them their indexes and term. A change of members must keep the leader's own vote, since
  // libraft's elections can stall otherwise (timeout.c:29, 51).
  void submit(std::vector<Entry> entries);
  // Takes no entries until the other node leads, or has failed to.
  void transfer(NodeId to);
  LogIndex match(NodeId id) const { return core_ ? core_->match(id) : 0; }
  // libraft tells followers what is committed only with the next entry or heartbeat. This one has
  // a client that waits for the entry.
  void hurry(NodeId id, LogIndex index);

 private:
  struct Transfer {
    NodeId to;
    Time since;
    bool has_begun = false;
  };

  // What the leader keeps for a follower.
  struct Follower {
    LogIndex awaits = 0;
    LogIndex can_commit = 0;  // With what it has been sent.
    Time last_sent;
  };

  bool keeps(Rule rule) const { return rule != waived_; }
  bool votes() const { return has_vote(log_.configuration(), context_.self()); }
  bool is_sole_voter() const { return votes() && count_voters(log_.configuration()) == 1; }

  void start();
  bool heed_leader(NodeId from, Term term);
  void take_append(NodeId from, peer::Append& append, bool has_room);
  bool deliver(NodeId from, const peer::Append& append, LogIndex previous, Term previous_term,
               std::span<Entry> entries);
  void take_log_trimmed(NodeId from, const peer::LogTrimmed& trimmed);
  void take_append_result(NodeId from, peer::Message& message);
  void take_vote_request(NodeId from, peer::Message& message);

  void carry_out(Core::Update update, std::span<Entry> entries = {});
  void commit_configuration(LogIndex through);
  void advance_as_leader();
  void dispatch(Core::Outgoing outgoing);
  void send_entries(NodeId to, peer::Message message, std::size_t count);
  LogIndex confirmed_by(NodeId id) const;
  void send_heartbeat(NodeId to);
  void send(NodeId to, peer::Message message);

  const NodeContext& context_;
  RaftLog& log_;
  Messenger& messenger_;
  const Rule waived_;
  std::unique_ptr<Core> core_;  // Null until the log is all on disk.
  LogIndex committed_;
  std::vector<std::pair<NodeId, peer::Message>> held_;  // Until the vote is on disk.

  // As a follower.
  NodeId leader_ = NodeId::kNone;
  Term leaders_term_ = Term::kNone;
  Time leader_heard_;
  LogIndex leaders_first_ = 0;
  // As the leader.
  std::map<NodeId, Follower> followers_;
  std::optional<Transfer> transfer_;
};

}  // namespace keyleaf::server::cluster
