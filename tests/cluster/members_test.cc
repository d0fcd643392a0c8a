// Founding a group, changing it, and keeping each directory with its own.
#include <csignal>
#include <thread>

#include "cluster/group_test.h"

namespace keyleaf::testing {
namespace {

using ::testing::Not;

class Members : public GroupTest {
 protected:
  Ran daemon_on(NodeNumber node, const std::string& flags) {
    return shell(fmt::format("keyleafd --listen 127.0.0.1:0 --data-dir {} {}",
                             group->directory(node).native(), flags));
  }

  void add(NodeNumber node) {
    EXPECT_EQ(keyleaf(fmt::format("cluster add {} {}", node, group->peer_address(node))),
              prints(fmt::format("CLUSTER add {} -> OK\n", node)));
  }

  std::size_t members_known_to(NodeNumber node) {
    return group->client_of(node).cluster_status().value().nodes.size();
  }

  // Leaves the addition of node 4 in the leader's log alone, with the leader stopped by the signal
  // and the others going on without it. Returns that node.
  NodeNumber strand_a_change(int signal, std::int64_t records_before) {
    const NodeNumber leader =
        found({.flags = {"--checkpoint-log-size", "1MiB", "--election-timeout-ms", "1500"}});
    fill(group->client(leader), 0, records_before);
    group->await_calm();
    const client::Client client = group->client_of(leader);
    const std::string newcomer = group->peer_address(4);
    for (const NodeNumber places : {1U, 2U}) group->kill(group->after(leader, places));
    // It fails once the leader has given up on its majority.
    const std::jthread adder([&](const std::stop_token& stop) {
      EXPECT_FALSE(client.with_stop_token(stop).add_node(client::NodeId{4}, newcomer));
    });
    EXPECT_TRUE(has_logged(leader, "has no leader"));
    EXPECT_EQ(members_known_to(leader), 4);
    group->process(leader).signal(signal);
    for (const NodeNumber places : {1U, 2U}) group->start(group->after(leader, places));
    return leader;
  }
};

TEST_F(Members, AChangeThatFailsIsUndoneOnANodeThatRestartedMeanwhile) {
  // The members before it are in the log, and then only in a snapshot.
  for (const std::int64_t records : {1, 5000}) {
    const NodeNumber stranded = strand_a_change(SIGKILL, records);
    ASSERT_TRUE(eventually([&] { return on(group->after(stranded), "insert 1 one").status == 0; }));
    group->start(stranded);
    EXPECT_TRUE(eventually([&] { return on(stranded, "--stale search 1").out.contains("one"); }));
    EXPECT_TRUE(eventually([&] { return members_known_to(stranded) == 3; })) << records;
  }
}

TEST_F(Members, ANodeWhoseLogWasReplacedDuringAChangeCanMakeTheNext) {
  const NodeNumber stranded = strand_a_change(SIGSTOP, 1);
  const NodeNumber other = group->after(stranded);
  ASSERT_TRUE(eventually([&] { return on(other, "insert 1 one").status == 0; }));
  fill(group->client_of(other), 0, 10'000);
  // Entries that they have queued for it would overwrite the change.
  for (const NodeNumber node : {other, group->after(other)}) group->start(node);
  group->process(stranded).signal(SIGCONT);
  ASSERT_TRUE(has_logged(stranded, "received a copy"));
  group->await_calm();
  ASSERT_EQ(keyleaf(fmt::format("cluster transfer {}", stranded)).status, 0);
  add(4);
}

TEST_F(Members, AMajorityFoundsTheGroupAndALatecomerJoinsIt) {
  found({.starts = false});
  group->start(3);
  EXPECT_THAT(on(3, "insert 1 one"), fails(3, "waits for a majority of its --peers"));
  group->start(2);
  given({"insert 1 one"});
  group->start(1);
  group->kill(2);
  EXPECT_EQ(on(1, "search 1"), prints("FOUND 1 -> one\n"));
}

TEST_F(Members, AWipedNodeDoesNotHelpOneThatIsBehindToLead) {
  const NodeNumber leader = found();
  const NodeNumber behind = group->after(leader);
  const NodeNumber wiped = group->after(leader, 2);
  group->kill(behind);
  given({"insert 1 one"});
  group->kill(leader);
  group->wipe(wiped);
  group->start(behind);
  group->start(wiped);
  EXPECT_THAT(on(behind, "search 1"), fails(3, "has no leader"));
  group->start(leader);
  EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> one\n"));
  expect_identical();
}

TEST_F(Members, ANewNodeWaitsToBeAddedAndTheLeaderCanBeRemoved) {
  const NodeNumber leader = found();
  given({"insert 1 one"});
  group->start(4);
  EXPECT_TRUE(has_logged(4, "keyleaf cluster add 4 " + group->peer_address(4)));
  add(4);
  add(4);
  group->await_calm(4);
  EXPECT_EQ(keyleaf(fmt::format("cluster remove {} --json", leader)),
            prints(fmt::format("{{\"action\":\"remove\",\"node\":{}}}\n", leader)));
  EXPECT_THAT(on(leader, "insert 2 two"), fails(3, "has no leader"));
  group->kill(group->after(leader));
  EXPECT_EQ(on(4, "insert 1 uno"), prints("INSERT 1 -> OK (replaced)\n"));
  EXPECT_THAT(on(4, "cluster status").out, Not(HasSubstr(group->peer_address(leader))));
}

TEST_F(Members, LeadershipMovesOnRequestAndWhenTheLeaderStops) {
  const NodeNumber first = found();
  const NodeNumber next = group->after(first);
  EXPECT_EQ(keyleaf(fmt::format("cluster transfer {}", next)),
            prints(fmt::format("CLUSTER transfer {} -> OK\n", next)));
  EXPECT_EQ(group->await_calm(), next);
  const Ran moved = keyleaf("cluster transfer");
  const NodeNumber last = group->await_calm();
  EXPECT_NE(last, next);
  EXPECT_EQ(moved, prints(fmt::format("CLUSTER transfer {} -> OK\n", last)));

  group->process(last).signal(SIGTERM);
  EXPECT_EQ(group->process(last).wait(), 0);
  EXPECT_THAT(group->process(last).err(), ::testing::ContainsRegex("SIGTERM.*leads in term"));
}

TEST_F(Members, ChangesThatCannotWorkAreRefused) {
  const NodeNumber leader = found();
  const NodeNumber down = group->after(leader);
  EXPECT_THAT(keyleaf("cluster add 2 127.0.0.1:1"), fails(3, "the cluster has node 2 at"));
  EXPECT_THAT(keyleaf("cluster add 4 " + group->peer_address(1)),
              fails(3, "the cluster has node 1"));
  EXPECT_THAT(keyleaf("cluster add 4 unix:peer"), fails(2, "not a HOST:PORT"));
  EXPECT_THAT(keyleaf("cluster add 4"), fails(2, "add NODE ADDR"));
  EXPECT_THAT(keyleaf("cluster remove 9"), fails(3, "node 9 is not in the cluster"));
  EXPECT_THAT(keyleaf("cluster transfer 9"), fails(3, "node 9 is not in the cluster"));
  group->kill(down);
  EXPECT_TRUE(eventually(
      [&] { return keyleaf(fmt::format("cluster transfer {}", down)).err.contains("is down"); }));
  EXPECT_THAT(keyleaf(fmt::format("cluster remove {}", group->after(down))),
              fails(3, "no majority"));
  EXPECT_EQ(keyleaf(fmt::format("cluster remove {}", down)).status, 0);

  const Daemon single(KEYLEAFD_PROGRAM, {"--in-memory"});
  EXPECT_THAT(keyleaf("cluster --server " + single.address()), fails(3, "in no group"));
}

TEST_F(Members, ANodeAnnouncesItsNewClientAddress) {
  found();
  group->start(2, {"--advertise", "127.0.0.2:7"});
  ASSERT_EQ(on(2, "insert 1 one").status, 0);
  group->await_calm();
  group->kill(2);
  EXPECT_THAT(on(1, "cluster status --json").out,
              HasSubstr(fmt::format(
                  R"("role":"unreachable","peer_address":"{}","client_address":"127.0.0.2:7")",
                  group->peer_address(2))));
}

TEST_F(Members, ASingleServersDataGrowsIntoAGroup) {
  found({.founders = 1, .starts = false});
  {
    const Daemon single(KEYLEAFD_PROGRAM, {"--data-dir", group->directory(1)});
    fill(client::Client({.address = single.address()}), 0, 2000);
  }
  EXPECT_THAT(
      daemon_on(1, fmt::format("--node-id 1 --peers 1={},2={}", free_address(), free_address())),
      fails(3, "to grow that into a cluster"));
  group->start(1);
  for (const NodeNumber node : {2U, 3U}) {
    add(node);
    group->start(node);
  }
  expect_identical();
  group->kill(1);
  EXPECT_EQ(on(2, "range --count").out, "2000\n");
}

TEST_F(Members, TheOnlyVoterStartsANewTermWhenItRestarts) {
  found({.founders = 1});
  const auto term_after_a_write = [&] {
    given({"insert 1 one"});
    return group->client().cluster_status().value().nodes[0].term;
  };
  const std::uint64_t before = term_after_a_write();
  group->start(1);
  EXPECT_EQ(term_after_a_write(), before + 1);
}

TEST_F(Members, TheLastNodeOfALostGroupStartsANewOne) {
  const NodeNumber survivor = found();
  given({"insert 1 one"});
  const std::string regroup = "keyleafd regroup --data-dir " + group->directory(survivor).native();
  EXPECT_THAT(shell(regroup), fails(3, "in use"));
  for (const NodeNumber node : {1U, 2U, 3U}) group->kill(node);
  EXPECT_THAT(shell(regroup).out,
              HasSubstr(fmt::format("--peers {}={}", survivor, group->peer_address(survivor))));
  group->start(survivor);
  EXPECT_EQ(on(survivor, "insert 1 uno"), prints("INSERT 1 -> OK (replaced)\n"));

  const NodeNumber other = group->after(survivor);
  group->start(other);
  EXPECT_TRUE(has_logged(other, "is in cluster"));
  group->wipe(other);
  add(other);
  group->start(other);
  expect_identical({survivor, other});
}

TEST_F(Members, ALastNodeWhosePagesAreAheadOfItsLogCanBeRegroupedToo) {
  found();
  const std::filesystem::path log = group->directory(1) / "wal";
  group->kill(1);
  std::filesystem::copy(log, directory / "old-log");
  group->start(1);
  for (int write = 0; write < 10; ++write) ASSERT_EQ(on(1, "insert 1 one").status, 0);
  group->process(1).signal(SIGTERM);
  ASSERT_EQ(group->process(1).wait(), 0);
  for (const NodeNumber node : {2U, 3U}) group->kill(node);
  std::filesystem::remove_all(log);
  std::filesystem::rename(directory / "old-log", log);

  EXPECT_EQ(shell("keyleafd regroup --data-dir " + group->directory(1).native()).status, 0);
  group->start(1);
  EXPECT_EQ(on(1, "insert 1 uno"), prints("INSERT 1 -> OK (replaced)\n"));
}

TEST_F(Members, WipedNodesThatMayOnlyJoinWaitForTheOneWithTheData) {
  found();
  given({"insert 1 one"});
  EXPECT_THAT(group->logs(), HasSubstr("founding a new cluster"));
  group->await_calm();
  group->kill(3);
  for (const NodeNumber node : {1U, 2U}) group->wipe(node);
  for (const NodeNumber node : {1U, 2U}) group->start(node, {"--join-only"});
  EXPECT_THAT(on(1, "insert 2 two"), fails(3, "--join-only forbids founding"));

  // The majority is lost, so the way on is through the node that is left.
  ASSERT_EQ(shell("keyleafd regroup --data-dir " + group->directory(3).native()).status, 0);
  group->start(3, {"--join-only"});
  servers = group->address(3);
  add(1);
  add(2);
  expect_identical();
  EXPECT_EQ(on(1, "search 1"), prints("FOUND 1 -> one\n"));
}

TEST_F(Members, ADirectoryRefusesAnotherNodeAnotherGroupAndServingAlone) {
  found();
  given({"insert 1 one"});
  group->await_calm();
  group->kill(1);
  const std::string elsewhere = free_address();
  EXPECT_THAT(daemon_on(1, "--node-id 2 --peers 2=" + elsewhere), fails(3, "belongs to node 1"));
  EXPECT_THAT(daemon_on(1, "--node-id 1 --peers 1=" + elsewhere), fails(3, "belongs to node 1 at"));
  EXPECT_THAT(daemon_on(1, ""), fails(3, "belongs to node 1 of a cluster"));

  Group strangers({});
  strangers.await_calm();
  const auto with = [&](Group& others) {
    return fmt::format("--node-id 1 --peer-listen {} --peers 1={},2={},3={}", elsewhere,
                       group->peer_address(1), others.peer_address(2), others.peer_address(3));
  };
  EXPECT_THAT(daemon_on(1, with(strangers)), fails(3, "keep both directories"));
  group->start(1);
  expect_identical();
}

TEST_F(Members, ANodeWithAnotherPageSizeIsTurnedAway) {
  found();
  group->wipe(3);
  group->launch(3, {"--page-size", "8KiB"});
  EXPECT_EQ(group->process(3).wait(), 3);
  EXPECT_THAT(group->process(3).err(), HasSubstr("give all one --page-size"));
}

TEST_F(Members, SettingsThatCannotHoldAreRefusedBeforeAnythingIsWritten) {
  const std::map<std::string, std::string> cases{
      {"--node-id 1", "needs both"},
      {"--peers 1=127.0.0.1:1", "needs both"},
      {"--node-id 2 --peers 1=127.0.0.1:1", "list this node too"},
      {"--node-id 0 --peers 1=127.0.0.1:1", "not a number from 1"},
      {"--node-id 1 --peers 127.0.0.1:1", "not ID=HOST:PORT"},
      {"--node-id 1 --peers 1=127.0.0.1:1,", "not ID=HOST:PORT"},
      {"--node-id 1 --peers 1=127.0.0.1:0", "can reach"},
      {"--node-id 1 --peers 1=127.0.0.1:1,1=127.0.0.1:2", "node 1 is listed twice"},
      {"--node-id 1 --peers 1=127.0.0.1:1,2=127.0.0.1:1", "127.0.0.1:1 is listed twice"},
      {"--node-id 1 --peers 1=127.0.0.1:1 --sync never", "syncs every write"},
      {"--node-id 1 --peers 1=127.0.0.1:1 --in-memory", "syncs every write"}};
  for (const auto& [flags, message] : cases) {
    EXPECT_THAT(shell("keyleafd --listen 127.0.0.1:0 " + flags), fails(2, message)) << flags;
  }
  EXPECT_TRUE(std::filesystem::is_empty(directory.path()));
}

}  // namespace
}  // namespace keyleaf::testing
