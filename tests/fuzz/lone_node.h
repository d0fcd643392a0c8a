// Node 1's Raft log and libraft, on a simulated disk, with nobody to hear what it sends. It aborts
// if its log ever breaks a rule of Raft, and throws a Fault where a real node would halt.
#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "core/support/simulated_file_system.h"
#include "server/cluster/raft/adapter.h"

namespace keyleaf::testing {

namespace cluster = server::cluster;

// A new disk, a clock that only a LoneNode moves, and no chance.
Options node_storage();

class LoneNode final : cluster::Executor, cluster::Messenger {
 public:
  // Fails with kDataLoss unless the disk has a whole log.
  explicit LoneNode(const Options& storage);

  void receive(cluster::NodeId from, peer::Message& message);
  // After that many tenths of an election timeout.
  void tick(int tenths);
  // If it leads.
  void submit();
  // Up to what is committed and stored.
  void trim();
  void hold_disk(bool holds);
  // With node 2's votes, if those are enough.
  void campaign();

 private:
  void post(cluster::Lane lane, Job job) override;
  void post_after(cluster::Duration /*delay*/, Job /*job*/) override {}
  void send(cluster::NodeId /*to*/, peer::Message /*message*/) override {}
  bool has_room(cluster::NodeId /*to*/) const override { return true; }

  void settle();
  void check_log() const;

  cluster::NodeContext context_;
  cluster::RaftLog log_;
  cluster::Adapter raft_{context_, log_, *this, cluster::Rule::kNone};
  std::deque<Job> writes_;
  bool holds_disk_ = false;
};

}  // namespace keyleaf::testing
