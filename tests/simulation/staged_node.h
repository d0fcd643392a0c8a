// Node 1's log and adapter, with the test in the place of its peers, its clock and its threads.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "core/support/simulated_file_system.h"
#include "server/cluster/raft/adapter.h"

namespace keyleaf::simulation {

using server::cluster::Configuration;
using server::cluster::Entry;
using server::cluster::EntryKind;
using server::cluster::LogIndex;
using server::cluster::NodeId;
using server::cluster::Rule;
using server::cluster::Term;

// Nodes 1 to `count`.
Configuration voters(std::uint64_t count);
Entry command(std::uint64_t term);
Entry change(std::uint64_t term, const Configuration& configuration);

class StagedNode final : server::cluster::Executor, server::cluster::Messenger {
 public:
  struct Sent {
    NodeId to;
    peer::Message message;
  };

  // Its log begins with the configuration, in term 1.
  StagedNode(Rule waived, const Configuration& configuration);

  // Each lets the disk finish, unless that is held, and returns what was sent meanwhile.
  std::vector<Sent> receive(std::uint64_t from, peer::Message message);
  std::vector<Sent> receive_append(std::uint64_t from, std::uint64_t term, LogIndex previous,
                                   std::uint64_t previous_term, const std::vector<Entry>& entries,
                                   LogIndex commit = 0);
  std::vector<Sent> receive_result(std::uint64_t from, LogIndex last, LogIndex rejected = 0);
  std::vector<Sent> tick_after(server::cluster::Duration time);
  std::vector<Sent> settle();

  void pass(server::cluster::Duration time);
  void hold_disk(bool holds) { holds_disk_ = holds; }
  // Does the disk's next job alone.
  void finish_one_write();
  // With node 2's votes, in term 2. Its barrier is entry 2.
  void win_election();

  server::cluster::RaftLog& log() { return *log_; }
  server::cluster::Adapter& raft() { return *raft_; }

 private:
  class Clock;

  void post(server::cluster::Lane lane, Job job) override;
  void post_after(server::cluster::Duration /*delay*/, Job /*job*/) override {}
  void send(NodeId to, peer::Message message) override {
    sent_.push_back({to, std::move(message)});
  }
  bool has_room(NodeId /*to*/) const override { return true; }

  std::shared_ptr<Clock> clock_;
  server::cluster::NodeContext context_;
  std::optional<server::cluster::RaftLog> log_;
  std::optional<server::cluster::Adapter> raft_;
  std::deque<Job> writes_;
  bool holds_disk_ = false;
  std::vector<Sent> sent_;
};

}  // namespace keyleaf::simulation
