// Linearizable reads that write nothing: section 6.4 of Ongaro's dissertation.
//
//   reader -> ReadRequest -> the leader notes its commit index -> TermRequest to the voters
//          -> a majority knows no later term -> ReadReply -> the reader's node applies that far
//
// Readers that arrive during one such round share the next. No step depends on a clock.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <vector>

#include "keyleaf/terms.h"
#include "server/cluster/raft/adapter.h"

namespace keyleaf::server::cluster {

// A node's own readers. Only the first two calls are for any thread.
class ReadQueue {
 public:
  using Done = std::move_only_function<void(Result<>)>;

  explicit ReadQueue(const NodeContext& context) : context_(context) {}

  void add(Done done, Deadline deadline);
  // With an error, fails the readers that wait and those that come, until called without one.
  void set_status(const Result<>& status);

  // The id under which to ask this leader now, if it is time to.
  std::optional<std::uint64_t> next_request(NodeId leader, Term term, LogIndex applied);
  // Throws LogDiverged if the leader lacks an entry that had been applied here before it was asked.
  void take_reply(const peer::ReadReply& reply);
  void complete_through(LogIndex applied);
  void expire();

 private:
  struct Reader {
    Done done;
    Deadline deadline;
  };
  using Readers = std::vector<Reader>;

  struct Asked {
    std::uint64_t id = 0;
    LogIndex applied = 0;
    NodeId leader = NodeId::kNone;
    Term term = Term::kNone;
    Time when;
  };

  // Takes those out of every stage for which `fails` holds.
  void fail_readers(const Error& error, const std::function<bool(const Reader&)>& fails);

  const NodeContext& context_;
  std::mutex mutex_;
  Result<> status_;
  Readers arriving_;
  Readers asking_;
  Asked asked_;
  std::deque<std::pair<LogIndex, Readers>> applying_;
  std::uint64_t last_id_ = context_.fresh_id();
};

// The leader's side. On the loop alone.
class ReadConfirmer {
 public:
  using Reply = std::function<void(NodeId to, const peer::ReadReply&)>;

  ReadConfirmer(const NodeContext& context, const RaftLog& log, Adapter& raft, Messenger& messenger,
                Reply reply);

  void take_request(NodeId from, std::uint64_t id);
  void take_term(NodeId from, const peer::TermReply& reply);
  void advance();
  // Asks again, in case a message was lost.
  void tick();

 private:
  // A node asks one question at a time.
  using Requests = std::map<NodeId, std::uint64_t>;

  struct Round {
    std::uint64_t id;
    Term term;
    LogIndex index;
    Requests requests;
    std::set<NodeId> confirmed;
  };

  bool is_confirmed() const;
  void ask_voters(const std::function<bool(NodeId)>& among);

  const NodeContext& context_;
  const RaftLog& log_;
  Adapter& raft_;
  Messenger& messenger_;
  Reply reply_;
  Requests waiting_;
  std::optional<Round> round_;
  // The majority that confirmed the last round. Until the next tick, only they are asked.
  std::set<NodeId> quickest_;
  std::uint64_t last_id_ = context_.fresh_id();
};

}  // namespace keyleaf::server::cluster
