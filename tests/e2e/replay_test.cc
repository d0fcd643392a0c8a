#include <sys/resource.h>

#include <csignal>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using ::testing::StartsWith;
using Replay = CliTest;

constexpr std::string_view kEveryOutcome =
    "OP,A1,A2\n+,1,10\n+,1,11\n+,2,20\n?,1,0\n?,3,0\n?,4,0\n-,2,0\n-,2,0\n?,2,0\n";

TEST_F(Replay, CountsEveryOutcomeAtAnyBatchSize) {
  for (const std::string size : {"1", "2", "4096"}) {
    const std::string index = " --index by" + size;
    const std::string words = "replay - --json --verify --batch-size " + size;
    const Ran ran = keyleaf(words + index, kEveryOutcome);
    EXPECT_EQ(ran.status, 0) << ran;
    EXPECT_THAT(ran.out, StartsWith(R"({"inserted":2,"duplicates":1,"found":1,"not_found":3,)"
                                    R"("deleted":1,"delete_missing":1,)"));
    EXPECT_EQ(keyleaf("dump" + index), prints("A1,A2\n1,10\n"));
  }
}

TEST_F(Replay, GeneratedFileVerifiesOnEveryKindAlsoWhenItHoldsRecords) {
  EXPECT_EQ(keyleaf("gen"), prints("GEN output.csv -> 5500 rows\n"));
  for (const std::string shape :
       {"--index t --order 4", "--index h --kind hash", "--index b --kind btree --order 4",
        "--index d --duplicates", "--index p --storage heap", "--index l --lazy-delete"}) {
    const std::string words = "replay output.csv --verify --batch-size 100 " + shape;
    EXPECT_THAT(keyleaf(words).out, HasSubstr("2000 inserted, 0 duplicates"));
    EXPECT_THAT(keyleaf(words).out, HasSubstr(" 0 mismatches"));
  }
  EXPECT_EQ(shell("diff <(keyleaf --index t dump | sort) <(keyleaf --index h dump | sort)"),
            prints(""));
}

TEST_F(Replay, VerifiesKeysThatAlreadyHoldSeveralRecords) {
  for (const std::string size : {"1", "4096"}) {
    const std::string index = " --index by" + size;
    ASSERT_EQ(keyleaf("load - --duplicates" + index, "A1,A2\n1,5\n1,6\n2,7\n2,8\n").status, 0);
    const std::string words = "replay - --verify --batch-size " + size;
    EXPECT_THAT(keyleaf(words + index, kEveryOutcome).out, HasSubstr(" 0 mismatches"));
    EXPECT_EQ(keyleaf("dump" + index), prints("A1,A2\n1,5\n1,6\n"));
  }
}

TEST_F(Replay, CtrlCSaysWhereToResume) {
  given({"gen -a 2 -i 100000 -d 30000 -s 0", "create t --fields 2"});
  Process replay = start_interruptible("--index t replay output.csv --batch-size 1");
  ASSERT_TRUE(eventually([&] { return keyleaf("--index t range --count").out != "0\n"; }));
  replay.signal(SIGINT);
  ASSERT_EQ(replay.wait(), 128 + SIGINT);
  given({"--index t replay output.csv " + resume_flag(replay.err()), "replay output.csv"});
  EXPECT_EQ(shell("cmp <(keyleaf --index t dump) <(keyleaf dump)"), prints(""));
}

TEST_F(Replay, CutsBatchesOfWideRecordsByBytes) {
  const Ran ran = shell("keyleaf gen -a 1024 -i 1200 -s 1200 -f - | keyleaf replay - --verify");
  EXPECT_EQ(ran.status, 0) << ran;
  EXPECT_EQ(keyleaf("range --count"), prints("700\n"));
}

TEST_F(Replay, ABadRowChangesNothingAndCreatesNoIndex) {
  write_file(directory / "bad.csv", "OP,A1,A2\n+,1,1\n+,2,x\n");
  EXPECT_THAT(keyleaf("--index t replay bad.csv --batch-size 1"), fails(2, "bad.csv:3: column 3"));
  EXPECT_EQ(keyleaf("--index t stats").status, 3);

  const Ran ran = keyleaf("--index t replay bad.csv --skip-bad-rows");
  EXPECT_THAT(ran.out, HasSubstr("1 bad rows"));
  EXPECT_EQ(std::ranges::count(ran.err, '\n'), 1) << ran;
  EXPECT_EQ(keyleaf("--index t dump"), prints("A1,A2\n1,1\n"));
}

TEST_F(Replay, RefusesAnIndexOfAnotherShape) {
  given({"create t --fields 2", "create wide --fields 3", "insert 1 text"});
  EXPECT_THAT(keyleaf("--index t replay - --kind hash", kEveryOutcome),
              fails(2, "with --kind bplus, but --kind hash is needed"));
  EXPECT_THAT(keyleaf("--index t replay - --node-bytes 256", kEveryOutcome),
              fails(2, "--order 21"));
  EXPECT_THAT(keyleaf("--index wide replay -", kEveryOutcome), fails(2, "with --fields 3"));
  EXPECT_THAT(keyleaf("replay -", kEveryOutcome), fails(2, "without --fields"));
  EXPECT_THAT(keyleaf("--index new replay - --fields 5", kEveryOutcome), fails(2, "have 2"));
}

TEST_F(Replay, FlagsSettleWhatAFileLeavesOpen) {
  const std::string file = "OP:A1\n+:1.000\n";
  EXPECT_THAT(keyleaf("replay - --delimiter :", file), fails(2, "--decimal-mark"));
  EXPECT_EQ(keyleaf("replay - --delimiter : --decimal-mark , --encoding latin1", file).status, 0);
  EXPECT_EQ(keyleaf("dump"), prints("A1\n1000\n"));
}

TEST_F(Replay, NamesAFileThatCannotBeUsed) {
  EXPECT_THAT(keyleaf("replay absent.csv"), fails(2, "cannot open absent.csv"));
  EXPECT_THAT(keyleaf("replay data"), fails(2, "cannot read data"));
  EXPECT_THAT(keyleaf("gen -i 5 -d 6"), fails(2, "6 deletions"));
  EXPECT_FALSE(exists(directory / "output.csv"));
}

TEST_F(Replay, MemoryDoesNotGrowWithTheFile) {
  // Of the processes that have ended, so the daemon is not among them.
  const auto peak_kib = [] {
    rusage usage{};
    ::getrusage(RUSAGE_CHILDREN, &usage);
    return usage.ru_maxrss;
  };
  given({"gen -s 100000", "replay output.csv"});
  const auto small = peak_kib();
  given({"gen -s 3000000", "replay output.csv"});
#ifndef __SANITIZE_ADDRESS__  // Which holds on to freed memory.
  EXPECT_LT((peak_kib() - small) * 1024, file_size(directory / "output.csv") / 2);
#endif
  EXPECT_GT(small, 0);
}

TEST_F(Replay, ResumesToTheSameRecordsAfterTheServerIsKilled) {
  given({"gen -a 2 -i 100000 -d 30000 -s 0", "create t --fields 2"});
  Process replay = start("exec keyleaf --index t replay output.csv --batch-size 1");
  ASSERT_TRUE(eventually([&] { return keyleaf("--index t range --count").out != "0\n"; }));
  daemon.signal(SIGKILL);
  daemon.wait();
  ASSERT_EQ(replay.wait(), 3);
  const std::string message = replay.err();
  ASSERT_THAT(message, HasSubstr("rows were applied"));

  const Daemon restarted(KEYLEAFD_PROGRAM, {"--data-dir", directory / "data"});
  const std::string server = " --server " + restarted.address();
  given({"--index t replay output.csv " + resume_flag(message) + server,
         "--index whole replay output.csv" + server, "--index t dump > resumed" + server});
  EXPECT_EQ(keyleaf("--index whole dump" + server + " | cmp - resumed"), prints(""));
}

}  // namespace
}  // namespace keyleaf::testing
