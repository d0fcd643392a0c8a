// Trimming the log, and bringing back a node that needs more than is left of it.
#include <csignal>
#include <thread>

#include "cluster/group_test.h"
#include "keyleaf/limits.h"
#include "support/disk_usage.h"

namespace keyleaf::testing {
namespace {

class CatchUp : public GroupTest {
 protected:
  CatchUp() {
    leader = found({.flags = {"--checkpoint-log-size", "1MiB", "--cache-size", "4MiB"}});
  }

  void expect_peak_below([[maybe_unused]] std::size_t mib, [[maybe_unused]] NodeNumber node) {
#ifndef __SANITIZE_ADDRESS__  // Its shadow memory and quarantine count as resident.
    EXPECT_LT(group->process(node).proc_status("VmHWM") / limits::kKiB, mib) << "node " << node;
#endif
  }

  NodeNumber leader = 0;
};

TEST_F(CatchUp, ALongAbsentNodeGetsACopyInFarLessMemoryThanTheData) {
  const NodeNumber absent = group->after(leader);
  group->kill(absent);
  fill(group->client(leader), 0, 150'000);
  EXPECT_LT(disk_usage(group->directory(leader) / "wal"), 64 * limits::kMiB);

  group->start(absent);
  EXPECT_TRUE(has_logged(absent, "received a copy"));
  expect_identical();
  EXPECT_EQ(group->client_of(absent, true).get_index({}).value().records, 150'000);
  expect_peak_below(80, absent);
  expect_peak_below(110, leader);
}

TEST_F(CatchUp, ANodeThatLacksMoreThanAMessageHoldsGetsItFromTheLog) {
  leader = found();
  const NodeNumber absent = group->after(leader);
  group->kill(absent);
  fill(group->client(leader), 0, 40'000);
  group->start(absent);
  expect_identical();
  EXPECT_THAT(group->process(absent).err(), ::testing::Not(HasSubstr("copy")));
}

TEST_F(CatchUp, AFrozenFollowerDoesNotMakeTheLeaderKeepTheLog) {
  Process& frozen = group->process(group->after(leader));
  frozen.signal(SIGSTOP);
  fill(group->client(leader), 0, 150'000);
  expect_peak_below(110, leader);
  frozen.signal(SIGCONT);
  expect_identical();
}

TEST_F(CatchUp, ACopyThatIsInterruptedLeavesTheOldDataAndIsMadeAgain) {
  const NodeNumber absent = group->after(leader);
  ASSERT_EQ(on(absent, "insert -1 old").status, 0);
  group->process(absent).signal(SIGTERM);
  ASSERT_EQ(group->process(absent).wait(), 0);
  fill(group->client(leader), 0, 10'000);

  group->network().limit_copies(limits::kMiB);
  const std::filesystem::path incoming = group->directory(absent) / "pages.incoming";
  for (const int signal : {SIGKILL, SIGTERM}) {
    group->start(absent);
    ASSERT_TRUE(has_logged(absent, "fetching a copy"));
    ASSERT_TRUE(eventually([&] {
      std::error_code absent_yet;
      return file_size(incoming, absent_yet) > limits::kMiB / 2 && !absent_yet;
    }));
    EXPECT_EQ(on(absent, "--stale search -1"), prints("FOUND -1 -> old\n"));
    group->process(absent).signal(signal);
    group->process(absent).wait();
    EXPECT_THAT(
        shell(fmt::format("keyleafd check --data-dir {}", group->directory(absent).native())).out,
        HasSubstr("CHECK -> OK (indexes: 1, pages: 1, records: 1)"));
  }
  group->network().limit_copies(Network::kAll);
  group->start(absent);
  expect_identical();
  EXPECT_FALSE(exists(incoming));
}

TEST_F(CatchUp, ACopyOutlastsAReceiverThatStallsUnderSteadyWrites) {
  const NodeNumber absent = group->after(leader);
  group->kill(absent);
  fill(group->client(leader), 0, 30'000);
  group->network().limit_copies(limits::kMiB);
  group->start(absent);
  ASSERT_TRUE(has_logged(absent, "fetching a copy"));
  // Longer than a connection for messages may stand still.
  for (std::int64_t second = 0; second < 7; ++second) {
    fill(group->client(leader), 30'000 + 500 * second, 30'500 + 500 * second);
    std::this_thread::sleep_for(std::chrono::seconds(1));
  }
  group->network().limit_copies(Network::kAll);
  expect_identical();
  const std::string log = group->process(absent).err();
  EXPECT_EQ(log.find("fetching a copy"), log.rfind("fetching a copy")) << log;
  EXPECT_FALSE(log.contains("failed")) << log;
}

TEST_F(CatchUp, ACopyThatOutlastsItsSnapshotNamesTheSetting) {
  leader = found({.flags = {"--checkpoint-log-size", "1MiB", "--snapshot-space", "256KiB"}});
  const NodeNumber absent = group->after(leader);
  group->kill(absent);
  fill(group->client(leader), 0, 30'000);
  group->network().limit_copies(limits::kMiB);
  group->start(absent);
  ASSERT_TRUE(eventually([&] { return exists(group->directory(absent) / "pages.incoming"); }));
  fill(group->client(leader), 25'000, 30'000);
  group->network().limit_copies(Network::kAll);
  expect_identical();
  EXPECT_THAT(group->logs(), HasSubstr("raise --snapshot-space"));
}

TEST_F(CatchUp, ANodeThatCannotWriteItsLogEndsWithTheReasonAndComesBack) {
  const NodeNumber victim = group->after(leader);
  const Ran limited =
      shell(fmt::format("prlimit --pid {} --fsize=20000", group->process(victim).pid()));
  ASSERT_EQ(limited.status, 0) << limited;
  fill(group->client(leader), 0, 1000);
  EXPECT_EQ(group->process(victim).wait(), 3);
  EXPECT_THAT(group->process(victim).err(), HasSubstr("keyleafd: cannot write the Raft log"));
  EXPECT_THAT(group->process(victim).err(), HasSubstr(group->directory(victim) / "wal"));
  group->start(victim);
  expect_identical();
}

}  // namespace
}  // namespace keyleaf::testing
