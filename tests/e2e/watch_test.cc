// The command watch.
#include <csignal>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

class Watch : public CliTest {
 protected:
  std::string revision() const {
    return shell("keyleaf range 9 1 --with-revision | awk '/REV/ { printf $2 }'").out;
  }

  static bool comes_to_print(const Process& process, std::string_view text) {
    return eventually([&] { return process.out().contains(text); });
  }
};

TEST_F(Watch, GoesOnFromARangeWithoutAGap) {
  given({"insert job/0 old"});
  const std::string start = revision();
  given({"insert job/1 a", "insert other b", "delete job/1", "delete-range job/0 job/5",
         "insert job/2 $'\\xff' --ttl 1ms"});
  const std::string words = "watch --prefix job/ --limit 5 --after " + start;
  EXPECT_EQ(shell("keyleaf " + words + " | cut -d ' ' -f 2-"),
            prints("INSERT job/1 -> a\nDELETE job/1\nDELETE RANGE job/0 job/5\nINSERT job/2 -> "
                   "\xff\nEXPIRE job/2\n"));
  EXPECT_EQ(hiding_revisions(keyleaf(words + " --json")),
            prints(R"({"revision":R,"event":"insert","key":"job/1","value":"a"}
{"revision":R,"event":"delete","key":"job/1"}
{"revision":R,"event":"delete_range","from":"job/0","to":"job/5"}
{"revision":R,"event":"insert","key":"job/2","value_base64":"/w=="}
{"revision":R,"event":"expire","key":"job/2"}
)"));
}

TEST_F(Watch, MarksThePresentRecordsAndStopsAtItsLimit) {
  given({"insert 1 a", "insert 2 b", "insert 3 c"});
  EXPECT_EQ(hiding_revisions(keyleaf("watch 2 --initial --limit 1 --json")),
            prints(R"({"revision":R,"event":"insert","key":2,"value":"b","initial":true})"
                   "\n"));
}

TEST_F(Watch, FollowsTheDefaultIndexFromBeforeItsBirthThroughARestartUntilCtrlC) {
  Process watch = start_interruptible("watch --prefix a --progress");
  ASSERT_TRUE(comes_to_print(watch, " PROGRESS\n"));
  given({"insert a1 first"});
  ASSERT_TRUE(comes_to_print(watch, " INSERT a1 -> first\n"));
  daemon.signal(SIGKILL);
  daemon.wait();
  const Process again(
      {KEYLEAFD_PROGRAM, "--listen", daemon.address(), "--data-dir", directory / "data"});
  ASSERT_TRUE(comes_to_print(again, "listening"));
  given({"insert a2 second"});
  ASSERT_TRUE(comes_to_print(watch, " INSERT a2 -> second\n"));
  watch.signal(SIGINT);
  EXPECT_EQ(watch.wait(), 0);
  EXPECT_EQ(watch.out().find("first"), watch.out().rfind("first"));
  EXPECT_THAT(watch.err(), HasSubstr("will resume"));
}

TEST_F(Watch, RefusesWhatItCannotFollow) {
  given({"insert 1 a"});
  EXPECT_THAT(keyleaf("watch --after 1 --initial"), fails(2, "choose one"));
  EXPECT_THAT(keyleaf("watch --after -1"), fails(2, "--after takes"));
  EXPECT_THAT(keyleaf("watch --limit 0"), fails(2, "--limit takes"));
  EXPECT_THAT(keyleaf("watch x"), fails(2, "is not an integer"));
  EXPECT_THAT(keyleaf("watch --index absent"), fails(3, "absent"));
  EXPECT_THAT(keyleaf("watch --after 18446744073709551615"), fails(3, "--initial"));
  EXPECT_THAT(keyleaf("watch --server " + free_address()), fails(3, "cannot reach"));
}

}  // namespace
}  // namespace keyleaf::testing
