// The command lock.
#include <csignal>
#include <filesystem>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

class Lock : public CliTest {
 protected:
  // The command has a child that has left its session and ignores SIGTERM. It notes its token last.
  Process hold(const std::string& options) const {
    write_file(directory / "work", R"(
      setsid sh -c 'trap "" TERM; echo $$ > child; exec sleep 600' &
      until [ -s child ]; do sleep 0.01; done
      trap 'touch asked; exit' TERM
      echo $$ > parent
      echo $KEYLEAF_LOCK_LEASE > lease
      echo $KEYLEAF_LOCK_TOKEN > token
      wait)");
    return start_interruptible("lock job " + options + " -- sh work");
  }

  // The line that a script has written to this file.
  std::string noted(const std::string& name) const {
    const auto path = directory / name;
    EXPECT_TRUE(eventually(
        [&] { return std::filesystem::exists(path) && read_file(path).ends_with('\n'); }));
    const std::string text = read_file(path);
    return text.substr(0, text.find('\n'));
  }

  bool comes_to_end(const std::string& process) const {
    const std::string path = "/proc/" + noted(process);
    return eventually([&] { return !std::filesystem::exists(path); });
  }

  bool is_free() const { return keyleaf("lock job --wait 0 -- true").status == 0; }
};

TEST_F(Lock, RunsTheCommandAsGivenAndPassesOnItsStatus) {
  EXPECT_EQ(keyleaf("lock job -- printf '%s|' '$HOME' '*' --json -- ''"),
            prints("$HOME|*|--json|--||"));
  EXPECT_EQ(keyleaf("lock job -- sh -c 'cat; echo $KEYLEAF_LOCK_NAME; exit 42'", "input "),
            prints("input job\n", 42));
  EXPECT_EQ(keyleaf("lock job -- sh -c 'kill -PIPE $$'").status, 128 + SIGPIPE);
  EXPECT_THAT(keyleaf("lock job -- no-such-program"), fails(127, "cannot run no-such-program"));
  EXPECT_EQ(keyleaf("lease list --json"), prints(""));
}

TEST_F(Lock, HoldersTakeTurnsWithTokensThatGrow) {
  const Ran ran = shell(R"(
    for n in 1 2 3 4; do
      keyleaf lock job -- sh -c 'echo $KEYLEAF_LOCK_TOKEN; keyleaf ping > /dev/null; echo $KEYLEAF_LOCK_TOKEN' &
    done | cat > log
    sort -nc log && uniq -c log | awk '{ printf $1 }')");
  EXPECT_EQ(ran, prints("2222"));
}

TEST_F(Lock, GivesUpAfterItsWaitWithoutRunningTheCommand) {
  EXPECT_THAT(keyleaf("lock job -- keyleaf lock job --wait 50ms -- echo ran"),
              fails(1, "held by another"));
  EXPECT_EQ(keyleaf("lock job -- keyleaf lock other --wait 0 -- echo ran"), prints("ran\n"));
}

TEST_F(Lock, APausedHolderLosesItsCommandAndCannotWriteWithItsToken) {
  Process holder = hold("--ttl 3s");
  const std::string write = "if lock job = " + noted("token") + "\nincrement 1\n";
  EXPECT_EQ(keyleaf("txn", write).status, 0);
  holder.signal(SIGSTOP);
  EXPECT_EQ(keyleaf("lock job -- true"), prints(""));
  EXPECT_EQ(keyleaf("txn", write).status, 1);
  EXPECT_TRUE(comes_to_end("parent") && comes_to_end("child"));
  holder.signal(SIGCONT);
  EXPECT_EQ(holder.wait(), 3);
  EXPECT_THAT(holder.err(), HasSubstr("was lost"));
  EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> 1\n"));
}

TEST_F(Lock, ACommandWhoseLeaseIsRevokedIsAskedToEndAndThenKilled) {
  Process holder = hold("--ttl 6s");
  noted("token");
  given({"lease revoke " + noted("lease")});
  EXPECT_EQ(holder.wait(), 3);
  EXPECT_TRUE(std::filesystem::exists(directory / "asked"));
  EXPECT_FALSE(std::filesystem::exists("/proc/" + noted("child")));
}

TEST_F(Lock, TheCommandDoesNotOutliveAKilledHolder) {
  Process holder = hold("--ttl 3s");
  noted("token");
  holder.signal(SIGKILL);
  EXPECT_TRUE(comes_to_end("parent") && comes_to_end("child"));
}

TEST_F(Lock, ASignalEndsTheCommandAndReleasesTheLock) {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    const std::string file = "pid" + std::to_string(signal);
    Process holder =
        start("exec env --default-signal keyleaf lock job --ttl 1h -- sh -c 'echo $$ > " + file +
              "; exec sleep 600'");
    noted(file);
    EXPECT_FALSE(is_free());
    holder.signal(signal);
    EXPECT_EQ(holder.wait(), 128 + signal);
    EXPECT_TRUE(comes_to_end(file));
    EXPECT_TRUE(is_free());
  }
}

TEST_F(Lock, ASignalTakesAWaiterOutOfTheLine) {
  const Process holder = start("exec keyleaf lock job -- sh -c 'echo $$ > pid; exec sleep 600'");
  noted("pid");
  Process waiter = start("exec keyleaf lock job --ttl 1h -- echo ran");
  const auto has_lease = [&] { return keyleaf("lease list").out.contains("3600s"); };
  ASSERT_TRUE(eventually(has_lease));
  waiter.signal(SIGTERM);
  EXPECT_EQ(waiter.wait(), 3);
  EXPECT_EQ(waiter.out(), "");
  EXPECT_FALSE(has_lease());
}

TEST_F(Lock, InAScriptTheCommandCannotEatTheFollowingLines) {
  const std::string long_comment = "#" + std::string(100'000, 'x') + "\n";
  EXPECT_EQ(keyleaf("", "lock job -- cat\n" + long_comment + "insert 1 a\n"),
            prints("INSERT 1 -> OK\n"));
  EXPECT_THAT(keyleaf("", "lock job -- false\ninsert 2 b\n"), fails(1, "line 1: "));
}

TEST_F(Lock, RefusesBadUsage) {
  for (const std::string words : {"job", "job --", "job true", "job make all", "job ls -l"}) {
    EXPECT_THAT(keyleaf("lock " + words), fails(2, " -- ")) << words;
  }
  EXPECT_THAT(keyleaf("lock -- true"), fails(2, "NAME"));
  EXPECT_THAT(keyleaf("lock '' -- true"), fails(2, "1 to 256 bytes"));
  EXPECT_THAT(keyleaf("lock job --ttl 0 -- true"), fails(2, "--ttl takes"));
  EXPECT_THAT(keyleaf("lock job --wait long -- true"), fails(2, "--wait takes"));
}

}  // namespace
}  // namespace keyleaf::testing
