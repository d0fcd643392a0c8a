// What clients can do with a group, through any node and across a failover.
#include <csignal>

#include "cluster/group_test.h"

namespace keyleaf::testing {
namespace {

using GroupCalls = GroupTest;

TEST_F(GroupCalls, EveryCommandWorksThroughAFollowerAndShowsAtOnceOnAnother) {
  const NodeNumber leader = found();
  const Ran ran = shell(fmt::format(
      R"(set -e
         a() {{ keyleaf --server {} "$@"; }}
         b() {{ keyleaf --server {} "$@"; }}
         a create records --fields 2 --order 4 --lazy-delete >/dev/null
         b create second --on records --field 2 >/dev/null
         {{ echo A1,A2; seq 300 | sed 's/$/,7/'; }} | a --index records load - --json | grep -o '"bulk":true'
         b --index records delete-range 3 299 >/dev/null
         a --index records compact >/dev/null
         b --index second search 7
         a insert 1 one
         b insert 1 uno --expect one
         a range
         b backup copy >/dev/null
         keyleafd restore copy --data-dir restored
         a drop second >/dev/null
         b --index second stats || echo $?)",
      group->address(group->after(leader)), group->address(group->after(leader, 2))));
  EXPECT_EQ(
      ran.out,
      "\"bulk\":true\nFOUND 7 -> 1,7\nFOUND 7 -> 2,7\nFOUND 7 -> 300,7\nINSERT 1 -> OK\n"
      "INSERT 1 -> OK (replaced)\nRANGE * *\n1 -> uno\nRESTORE -> OK (indexes: 3, records: 4)\n3\n")
      << ran;
  expect_identical();
  EXPECT_EQ(on(leader, "--index records show"), prints("[1|2|300]\n"));
}

TEST_F(GroupCalls, APlainClientGetsTheFirstAnswerFromAnyNode) {
  found();
  for (const NodeNumber node : {1U, 2U, 3U})
    EXPECT_EQ(insert_named(group->address(node), {5, 0}, 1, "one"), "OUTCOME_INSERTED");
  EXPECT_EQ(insert_named(group->address(1), {}, 1, "one"), "OUTCOME_REPLACED");
  EXPECT_THAT(insert_named(group->address(2), {5, 0}, 2, "two"), HasSubstr("another request"));
}

class Failover : public GroupTest, public ::testing::WithParamInterface<int> {
 protected:
  // Signals the leader, to which the command talks, once it is under way.
  Ran interrupted(const std::string& words,
                  const std::function<bool(const client::Client&)>& is_under_way) {
    const NodeNumber leader = group->await_calm();
    servers = group->addresses(leader);
    Process command = start("keyleaf " + words);
    const client::Client watcher = group->client_of(leader, true);
    EXPECT_TRUE(eventually([&] { return is_under_way(watcher) || command.status(); }));
    EXPECT_FALSE(command.status());
    group->process(leader).signal(GetParam());
    const int status = command.wait();
    group->start(leader);
    return {status, command.out(), command.err()};
  }
};

TEST_P(Failover, AReplayStillCountsExactly) {
  found();
  given({"gen -a 3 -i 600000 -s 600000 -d 200000 -f workload.csv"});
  const Ran ran = interrupted("replay workload.csv --verify", [](const client::Client& watcher) {
    return watcher.get_index({}).value_or(client::IndexInfo()).records > 0;
  });
  EXPECT_EQ(ran.status, 0) << ran;
  expect_identical();
}

INSTANTIATE_TEST_SUITE_P(Signals, Failover, ::testing::Values(SIGKILL, SIGSTOP, SIGTERM));

TEST_F(GroupCalls, ALoadThatLosesItsNodeIsFinishedThroughAnother) {
  const NodeNumber leader = found();
  servers = group->addresses(leader);
  ASSERT_EQ(shell("seq 2000000 | sed 's/$/,x/' > rows").status, 0);
  const auto applied = [&] { return group->client().cluster_status().value().nodes[0].applied; };
  const std::uint64_t before = applied();
  Process load = start("keyleaf load rows");
  ASSERT_TRUE(eventually([&] { return applied() > before + 12; }));
  group->kill(leader);
  EXPECT_EQ(load.wait(), 0) << load.err();
  EXPECT_EQ(group->client().get_index({}).value().records, 2'000'000);
}

TEST_F(GroupCalls, WithoutAMajorityRequestsFailClearlyAndOnlyStaleReadsGoOn) {
  const NodeNumber left = found();
  given({"insert 1 one"});
  group->kill(group->after(left));
  group->kill(group->after(left, 2));
  EXPECT_THAT(on(left, "search 1 --timeout 1s"), fails(3, "majority"));
  EXPECT_THAT(keyleaf("insert 2 two --timeout 2s"), fails(3, "majority"));
  EXPECT_THAT(on(left, "range"), ::testing::Field(&Ran::err, HasSubstr("has no leader")));
  EXPECT_EQ(on(left, "ping").status, 3);
  EXPECT_EQ(on(left, "search 1 --stale"), prints("FOUND 1 -> one\n"));
  const Ran status = on(left, "cluster status");
  EXPECT_EQ(status.status, 1);
  EXPECT_THAT(status.out, HasSubstr("unreachable  " + group->peer_address(group->after(left)) +
                                    "  " + group->address(group->after(left))));

  group->start(group->after(left));
  EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> one\n"));
}

TEST_F(GroupCalls, ANodeThatHearsTheLeaderButCannotCallItSaysSo) {
  const NodeNumber leader = found();
  const NodeNumber mute = group->after(leader);
  group->network().mute(mute);
  EXPECT_THAT(on(mute, "range --count"), fails(3, "has no leader"));
  servers = group->addresses(mute);
  EXPECT_EQ(keyleaf("insert 1 one"), prints("INSERT 1 -> OK\n"));
}

TEST_F(GroupCalls, AWriteThatTakesSeveralElectionTimeoutsToSendIsAnswered) {
  const NodeNumber leader = found();
  group->network().limit_rate(300'000);
  EXPECT_TRUE(group->client_of(leader).insert({}, 1, std::string(1'000'000, 'v')));
}

TEST_F(GroupCalls, ANodeStopsCleanlyWhileRequestsWaitForALeader) {
  const NodeNumber left = found();
  group->network().cut_off(bit_of(left));
  Process waiting = start("keyleaf insert 1 one --server " + group->address(left));
  group->process(left).signal(SIGTERM);
  EXPECT_EQ(group->process(left).wait(), 0);
  EXPECT_EQ(waiting.wait(), 3);
}

TEST_F(GroupCalls, MetricsShowRoleTermAndLag) {
  found({.starts = false});
  const std::string metrics = free_address();
  group->launch(1, {"--metrics-listen", metrics});
  group->start(2);
  group->start(3);
  group->await_calm();
  given({"cluster transfer 1"});
  group->kill(3);
  given({"insert 1 one"});
  const auto page = [&] {
    return shell(fmt::format("exec 3<>/dev/tcp/127.0.0.1/{}; printf 'GET /metrics "
                             "HTTP/1.0\\r\\n\\r\\n' >&3; cat <&3",
                             metrics.substr(metrics.find(':') + 1)))
        .out;
  };
  EXPECT_TRUE(eventually([&] {
    const std::string text = page();
    return text.contains("peer_lag_entries{node=\"2\"} 0\n") &&
           !text.contains("peer_lag_entries{node=\"3\"} 0\n");
  }));
  const std::uint64_t term = group->client().cluster_status().value().nodes[0].term;
  EXPECT_THAT(page(), ::testing::AllOf(HasSubstr("keyleaf_cluster_role{role=\"leader\"} 1\n"),
                                       HasSubstr("keyleaf_cluster_role{role=\"follower\"} 0\n"),
                                       HasSubstr(fmt::format("keyleaf_cluster_term {}\n", term)),
                                       HasSubstr("keyleaf_cluster_apply_lag_entries 0\n")));
}

TEST_F(GroupCalls, TheTrialScriptStartsAGroupAndCleansUp) {
  Process trial =
      start(fmt::format("TMPDIR=$PWD exec {}/scripts/trial-group --no-build", KEYLEAF_SOURCE));
  ASSERT_TRUE(eventually([&] { return trial.out().contains("Ctrl-C") || trial.status(); }));
  const std::string out = trial.out();
  const std::size_t line = out.find("export KEYLEAF_SERVER=");
  ASSERT_NE(line, std::string::npos) << trial.err();
  const std::string use = out.substr(line, out.find('\n', line) - line);
  EXPECT_EQ(shell(use + "; keyleaf insert 1 one"), prints("INSERT 1 -> OK\n"));
  trial.signal(SIGTERM);
  trial.wait();
  EXPECT_EQ(shell(use + "; keyleaf ping").status, 3);
  EXPECT_TRUE(std::filesystem::is_empty(directory.path()));
}

}  // namespace
}  // namespace keyleaf::testing
