// A full or damaged disk, and the ways out that the two programs offer.
#include <csignal>
#include <optional>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using ::testing::FieldsAre;
using ::testing::MatchesRegex;
using ::testing::StartsWith;

class DiskFaults : public ScriptTest {
 protected:
  void SetUp() override {
    start_daemon();
    given({"insert 1 safe"});
    ASSERT_EQ(
        shell("seq 2000 | sed 's/.*/&,value-&./' | keyleaf --index t load - --no-header").status,
        0);
    stop_daemon(SIGTERM);
  }

  void start_daemon(Arguments flags = {}) {
    flags.insert(flags.end(), {"--data-dir", directory / "data", "--metrics-listen", metrics});
    servers = daemon.emplace(KEYLEAFD_PROGRAM, flags).address();
  }

  void stop_daemon(int signal) {
    daemon->signal(signal);
    daemon->wait();
  }

  // In place, as a disk would.
  void damage_key_1000() const {
    ASSERT_EQ(shell("for at in $(grep -abo 'value-1000\\.' data/pages | cut -d: -f1); do "
                    "printf X | dd of=data/pages bs=1 seek=$at conv=notrunc status=none; done"),
              prints(""));
  }

  std::string scrape() const { return shell("curl -s http://" + metrics + "/metrics").out; }

  const std::string metrics = free_address();
  std::optional<Daemon> daemon;
};

TEST_F(DiskFaults, TheScrubShowsDamageInLogsAndMetricsAndARepairEndsIt) {
  damage_key_1000();
  start_daemon();
  EXPECT_TRUE(eventually([&] { return scrape().contains("\nkeyleaf_damaged_pages 1\n"); }));
  EXPECT_THAT(daemon->err(), HasSubstr("fails its checksum"));
  EXPECT_THAT(keyleaf("check"), FieldsAre(1, StartsWith("CHECK -> DAMAGED"), ""));
  EXPECT_THAT(keyleaf("repair").out,
              MatchesRegex("REPAIR -> OK \\(blocks mended 0, indexes rebuilt 1, records lost "
                           "[0-9]{3}\\)\n.*records are missing after key.*"));
  EXPECT_EQ(keyleaf("check").status, 0);
  EXPECT_THAT(scrape(), HasSubstr("\nkeyleaf_damaged_pages 0\n"));
}

TEST_F(DiskFaults, TheScrubMendsABlockFromTheCache) {
  start_daemon({"--scrub-rate", "0"});
  given({"--index t search 1000"});
  damage_key_1000();
  EXPECT_THAT(keyleaf("--json repair").out, HasSubstr(R"("mended_blocks":1,"rebuilt_indexes":0)"));
  stop_daemon(SIGKILL);
  EXPECT_EQ(shell("keyleafd check --data-dir data").status, 0);
}

TEST_F(DiskFaults, ADumpAndABackupSaveTheRestAndSaySo) {
  damage_key_1000();
  start_daemon();
  EXPECT_THAT(keyleaf("--index t dump > /dev/null"), fails(3, "--skip-damaged saves the rest"));
  EXPECT_THAT(keyleaf("--index t dump --skip-damaged > saved.csv"), fails(1, "skipped"));
  EXPECT_EQ(keyleaf("dump --skip-damaged"), keyleaf("dump"));
  EXPECT_THAT(keyleaf("backup whole"), fails(3, "--skip-damaged saves the rest"));
  EXPECT_THAT(keyleaf("backup rest --skip-damaged"),
              FieldsAre(1, HasSubstr("OK"), HasSubstr("skipped")));

  stop_daemon(SIGTERM);
  ASSERT_EQ(shell("rm -r data; keyleafd restore rest --data-dir data").status, 0);
  start_daemon();
  EXPECT_EQ(shell("keyleaf --index t dump | cmp - saved.csv; grep -c value-.999 saved.csv"),
            prints("1\n"));
}

TEST_F(DiskFaults, AfterALossAtAStartTheIndexSaysWhatToDoAndOthersWork) {
  start_daemon({"--scrub-rate", "0"});
  given({"--index t insert 1000 new"});
  stop_daemon(SIGKILL);
  damage_key_1000();
  start_daemon();
  given({"ping", "insert 2 also"});
  EXPECT_THAT(keyleaf("--index t search 1001"), fails(3, "`repair` accepts the loss"));
  EXPECT_THAT(scrape(), HasSubstr("\nkeyleaf_quarantined_indexes 1\n"));
  given({"repair --index t"});
  EXPECT_EQ(keyleaf("--index t search 1000"), prints("FOUND 1000 -> new\n"));
}

TEST_F(DiskFaults, ABackupGoesThroughAPipeAndCanTakeOneIndex) {
  start_daemon();
  EXPECT_THAT(keyleaf("backup - --index t > piped"), fails(0, "holds only index t"));
  EXPECT_EQ(shell("keyleafd restore piped --data-dir one"),
            prints("RESTORE -> OK (indexes: 1, records: 2000)\n"));
  EXPECT_THAT(shell("printf 'use t\\nbackup all\\n' | keyleaf").out, HasSubstr("indexes 2,"));
  EXPECT_THAT(keyleaf("backup none --index nothing"), fails(3, "there is no index"));
  EXPECT_THAT(shell("mkfifo gone; exec 3<> gone 4> gone 3<&-; keyleaf backup - >&4"),
              fails(2, "incomplete"));
}

TEST_F(DiskFaults, DeletedFilesShowInPingWhileABackupStillWorks) {
  start_daemon();
  std::filesystem::remove_all(directory / "data");
  EXPECT_TRUE(eventually([&] { return keyleaf("ping").err.contains("take a backup now"); }));
  EXPECT_THAT(keyleaf("backup rescued").out, HasSubstr("records 2001"));
}

TEST_F(DiskFaults, EveryMetricThatAnAlertNamesExists) {
  start_daemon();
  const std::string page = scrape();
  const std::string rules = read_file(KEYLEAF_ALERTS);
  std::size_t names = 0;
  for (std::size_t at = 0; (at = rules.find("keyleaf_", at)) != std::string::npos; ++names) {
    const std::size_t start =
        std::exchange(at, rules.find_first_not_of("abcdefghijklmnopqrstuvwxyz_", at));
    EXPECT_THAT(page, HasSubstr('\n' + rules.substr(start, at - start) + ' '));
  }
  EXPECT_GT(names, 10);
}

using SmallMachine = ScriptTest;

// Serves on $KEYLEAF_SERVER until the script ends.
constexpr std::string_view kServeFunction = R"(set -e
  serve() {
    keyleafd --listen "$KEYLEAF_SERVER" --data-dir disk/data "$@" >/dev/null 2>>daemon.log &
    daemon=$!
    trap 'kill -KILL $daemon' EXIT
    for _ in $(seq 600); do keyleaf list >/dev/null 2>&1 && return; sleep 0.1; done
    return 1
  }
)";

TEST_F(SmallMachine, ARealDiskThatAnotherProgramFillsIsLeftByADropEvenAfterARestart) {
  if (shell("mkdir disk; unshare -rm mount -t tmpfs tmpfs disk").status != 0) {
    GTEST_SKIP() << "this user may not make a mount namespace";
  }
  servers = free_address();
  write_file(directory / "script", std::string(kServeFunction) + R"(
    mount -t tmpfs -o size=32m tmpfs disk
    serve
    seq 50000 | sed "s/$/,$(printf %0100d 0)/" > rows.csv
    keyleaf --index spare load rows.csv --no-header >/dev/null
    keyleaf --index kept load rows.csv --no-header >/dev/null
    cat /dev/zero > disk/other 2>/dev/null || true
    for copy in 1 2 3 4 5 6; do
      keyleaf --index "more-$copy" load rows.csv --no-header --no-bulk >/dev/null 2>refusal || break
    done
    grep -c 'room' refusal
    kill -KILL $daemon
    wait $daemon 2>/dev/null || true
    cat /dev/zero >> disk/other 2>/dev/null || true
    serve
    keyleaf drop spare
    keyleaf insert 1 back
    keyleaf --index kept range --count
  )");
  const Ran ran = shell("unshare -rm bash script");
  EXPECT_EQ(ran.out, "1\nDROP spare -> OK\nINSERT 1 -> OK\n50000\n")
      << ran << read_file(directory / "daemon.log");
}

#ifndef __SANITIZE_ADDRESS__  // Its shadow memory alone is far past any such limit.
TEST_F(SmallMachine, TheDaemonStartsUnderALimitOnAddressSpaceOrNamesIt) {
  servers = free_address();
  EXPECT_EQ(
      shell(std::string(kServeFunction) + "ulimit -v 8000000; serve; keyleaf insert 1 one").out,
      "INSERT 1 -> OK\n");
  EXPECT_THAT(shell("ulimit -v 8000000; keyleafd --data-dir large --cache-size 16GiB --listen " +
                    free_address()),
              fails(3, "raise `ulimit -v`"));
}
#endif

}  // namespace
}  // namespace keyleaf::testing
