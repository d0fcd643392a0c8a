// Nodes fail under concurrent clients. What those were told must be linearizable, key by key, and
// afterwards all nodes must hold the same.
#include <csignal>

#include "cluster/group_test.h"
#include "cluster/traffic.h"

namespace keyleaf::testing {
namespace {

class GroupFaults : public GroupTest {
 protected:
  // The log is trimmed all the time, so that absent nodes need copies too.
  void begin(NodeNumber nodes = 3) {
    found({.founders = nodes,
           .flags = {"--checkpoint-log-size", "256KiB", "--election-timeout-ms", "300"}});
    traffic.emplace(*group, nodes);
    ASSERT_TRUE(traffic->await_progress());
  }

  NodeNumber leader() {
    std::optional<client::NodeStatus> newest;
    const auto has_one = [&] {
      const auto status = group->client().cluster_status().value_or(client::ClusterStatus());
      for (const client::NodeStatus& node : status.nodes) {
        if (node.role == client::NodeRole::kLeader && (!newest || node.term > newest->term))
          newest = node;
      }
      return newest.has_value();
    };
    if (!eventually(has_one)) throw std::runtime_error("there is no leader:\n" + group->logs());
    return std::to_underlying(newest->id);
  }

  void go_on() { ASSERT_TRUE(traffic->await_progress()); }

  // A last read of each key shows that no answered write was lost.
  void verify(std::initializer_list<NodeNumber> nodes = {1, 2, 3}) {
    go_on();
    auto histories = traffic->finish();
    expect_identical(nodes);
    for (auto& [key, history] : histories) {
      EXPECT_TRUE(record(group->client(), key, history.emplace_back()));
      EXPECT_TRUE(is_linearizable(history)) << "key " << key;
    }
  }

  std::optional<Traffic> traffic;
};

TEST_F(GroupFaults, KillingTheLeader) {
  begin();
  for (int round = 0; round < 4 && !HasFailure(); ++round) {
    const NodeNumber victim = leader();
    group->kill(victim);
    go_on();
    group->start(victim);
    go_on();
  }
  verify();
}

TEST_F(GroupFaults, PausingTheLeader) {
  begin();
  for (int round = 0; round < 2 && !HasFailure(); ++round) {
    Process& victim = group->process(leader());
    victim.signal(SIGSTOP);
    go_on();
    victim.signal(SIGCONT);
    go_on();
  }
  verify();
}

TEST_F(GroupFaults, CuttingTheLeaderOff) {
  begin();
  for (int round = 0; round < 3 && !HasFailure(); ++round) {
    group->network().cut_off(bit_of(leader()));
    go_on();
    group->network().heal();
    go_on();
  }
  verify();
}

TEST_F(GroupFaults, KillingAllNodesAtOnce) {
  begin();
  for (int round = 0; round < 3 && !HasFailure(); ++round) {
    for (const NodeNumber node : {1U, 2U, 3U}) group->process(node).signal(SIGKILL);
    group->start_all();
    go_on();
  }
  verify();
}

TEST_F(GroupFaults, StoppingEachNodeInTurn) {
  begin();
  for (const NodeNumber node : {1U, 2U, 3U}) {
    group->process(node).signal(SIGTERM);
    EXPECT_EQ(group->process(node).wait(), 0);
    group->start(node);
    go_on();
  }
  verify();
}

TEST_F(GroupFaults, WipingEachNodeInTurn) {
  begin();
  for (NodeNumber round = 0, first = leader(); round < 3 && !HasFailure(); ++round) {
    const NodeNumber victim = group->after(first, round);
    group->wipe(victim);
    group->start(victim);
    EXPECT_TRUE(eventually([&] {
      const auto status = group->client(victim).cluster_status();
      return status && status->nodes[victim - 1].role <= client::NodeRole::kFollower;
    }));
    go_on();
  }
  verify();
}

TEST_F(GroupFaults, FiveNodesLosingTwo) {
  begin(5);
  NodeNumber victim = leader();
  group->network().cut_off(bit_of(victim) | bit_of(group->after(victim)));
  go_on();
  group->network().heal();
  go_on();
  victim = leader();
  group->kill(victim);
  group->wipe(group->after(victim));
  go_on();
  group->start(victim);
  group->start(group->after(victim));
  verify({1, 2, 3, 4, 5});
}

TEST_F(GroupFaults, TheCheckerCatchesAStaleReadPlantedInARealHistory) {
  const NodeNumber leading = found();
  const NodeNumber behind = group->after(leading);
  History history;
  const auto call = [&](const client::Client& client, Event event) {
    ASSERT_TRUE(record(client, 1, history.emplace_back(std::move(event))));
  };
  call(group->client_of(behind), {client::Action::kInsert, "old"});
  group->network().cut_off(bit_of(behind));
  call(group->client_of(leading), {client::Action::kInsert, "new"});
  call(group->client_of(leading), {});
  EXPECT_TRUE(is_linearizable(history));
  call(group->client_of(behind, true), {});
  EXPECT_FALSE(is_linearizable(history));
}

}  // namespace
}  // namespace keyleaf::testing
