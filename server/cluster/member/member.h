// All that a node decides, with no thread, socket or clock of its own. The daemon and the
// simulation each give it an Executor, a Transport and the engine's Options.
//
//   member.cc    the loop: messages, ticks, and what follows from them
//   healing.cc   getting a log and pages that are whole: founding, joining, copies
//   status.cc    what it tells its peers, its clients and its operator
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <tuple>

#include "server/cluster/apply/applier.h"
#include "server/cluster/directory/node_directory.h"
#include "server/cluster/member/consensus.h"
#include "server/cluster/snapshot/copier.h"
#include "server/cluster/snapshot/trimmer.h"
#include "server/cluster/view.h"

namespace keyleaf::server::cluster {

class Member {
 public:
  struct Setup {
    NodeOptions options;
    Options storage;
    std::string client_address;
    NodeEvents events;
    Rule waived = Rule::kNone;
  };

  // The executor must have stopped before it is destroyed.
  Member(Setup setup, Executor& executor, Transport& transport);

  // These three are for the thread that owns the database. The first opening starts the node.
  Result<std::unique_ptr<Database>> open_database();
  void interrupt() { slot_.interrupt(); }
  void detach() { slot_.detach(); }

  // These are for any thread.
  View view() const;
  std::uint64_t cluster() const { return cluster_; }
  // Whether even stale reads must be refused.
  bool distrusts_its_data() const { return condition_ == Condition::kUnusable; }
  ReadQueue& readers() { return readers_; }
  // As of that entry or later.
  Result<> send_copy(LogIndex at_least, const Replica::Sink& sink) const;
  void change(Change change, Change::Done done);

  // On the loop.
  void receive(const Endpoint& from, peer::Message& message);

 private:
  // Of the pages. Damaged ones still serve what they can.
  enum class Condition : std::uint8_t { kWhole, kDamaged, kUnusable };

  struct Diagnosis {
    std::string problem;
    bool refuses_requests = false;
  };

  // Since when something has been so without a break.
  struct Spell {
    void observe(bool holds, Time now) {
      since = holds ? since.value_or(now) : std::optional<Time>();
    }

    std::optional<Time> since;
  };

  // member.cc
  void wake();
  void guarded(const std::function<void()>& step);
  void route(const Endpoint& from, peer::Message& message);
  void advance();
  void advance_reads(Consensus& consensus);
  void send_read_reply(NodeId to, const peer::ReadReply& reply);
  void tick();
  void tend_database();
  void tend_leadership();
  bool takes_entries() const;
  NodeId leader() const { return consensus_ ? consensus_->raft.leader() : NodeId::kNone; }
  DatabaseSlot::Lease lease() const { return slot_.lease(applier_.opening()); }

  // healing.cc
  void start(NodeDirectory directory);
  void take_up_database();
  void fit_log_to_pages(const std::optional<PagesLabel>& label, bool is_a_copy);
  void enrol();
  void create_log(std::vector<WalRecord> records);
  void take_up_log(OpenWal wal);
  void lose_log(const Error& cause);
  void examine_pages();
  void condemn_pages(Condition condition, const Error& cause);
  void distrust_pages(const Error& cause);
  void remember_cluster(std::uint64_t cluster);
  bool is_alone() const { return consensus_ && consensus_->log.configuration().size() == 1; }
  // Unless 0, it needs a copy as of that entry or later.
  LogIndex copy_needed() const;

  // status.cc
  void watch_progress();
  bool has_lasted(std::optional<Time> since, int election_timeouts) const;
  bool has_stalled() const;
  bool is_fit_to_lead() const;
  NodeRole role() const;
  Diagnosis diagnose() const;
  Members known_members() const;
  peer::Status status() const;
  void send_status(const Endpoint& to, peer::Status status);
  void send_statuses();
  void publish();
  void publish_if_changed();
  void settle_if_due(bool has_surveyed);
  void settle();

  NodeContext context_;
  const Rule waived_;
  std::atomic<bool> is_awake_ = false;
  bool is_open_ = false;  // For the database's thread.
  bool is_running_ = false;
  std::uint64_t ticks_ = 0;
  Time last_request_;  // That one of its own clients has led it to make.

  std::unique_ptr<DirectoryLock> lock_;
  Identity identity_;
  std::atomic<std::uint64_t> cluster_ = 0;
  DatabaseSlot slot_;
  Peers peers_;
  Digests digests_{context_, slot_};
  Applier applier_{context_, slot_, digests_};
  Trimmer trimmer_{context_, slot_, applier_, peers_};
  Copier copier_;
  ReadQueue readers_{context_};
  std::unique_ptr<Consensus> consensus_;

  // Without a log.
  bool is_blank_ = false;
  std::uint64_t admission_request_ = context_.fresh_id();
  LogIndex admitted_at_ = 0;
  bool is_creating_log_ = false;
  std::string obstacle_ = "it is starting";
  Members members_of_pages_;

  std::atomic<Condition> condition_ = Condition::kWhole;
  std::string defect_;  // Unless they are whole.
  std::atomic<bool> offers_copies_ = false;
  std::uint64_t repairs_ = 0;

  const Time started_ = context_.now();
  Time last_well_ = started_;  // When it last had a leader and could follow it.
  Spell suspended_;            // The database takes no writes.
  Spell overrun_;              // Checkpoints do not keep up with the log.
  Spell overtaken_;            // Another node is ahead, and this one stands still at that entry.
  LogIndex stands_at_ = 0;
  bool is_settled_ = false;
  bool awaits_a_vote_ = false;
  std::uint64_t leader_changes_ = 0;
  std::tuple<NodeRole, NodeId, Term, LogIndex, LogIndex, bool> published_;
  mutable std::mutex view_mutex_;
  View view_{.taken = started_, .problem = obstacle_};
};

}  // namespace keyleaf::server::cluster
