#include <csignal>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::StartsWith;
using Commands = CliTest;

TEST_F(Commands, InsertSearchAndDeleteSayWhatHappened) {
  EXPECT_EQ(keyleaf("search 7"), prints("NOT FOUND 7\n", 1));
  EXPECT_EQ(keyleaf("insert 7 'Blue - Low Tide'"), prints("INSERT 7 -> OK\n"));
  EXPECT_EQ(keyleaf("search 7"), prints("FOUND 7 -> Blue - Low Tide\n"));
  EXPECT_EQ(keyleaf("insert 7 ''"), prints("INSERT 7 -> OK (replaced)\n"));
  EXPECT_EQ(keyleaf("search 7"), prints("FOUND 7 -> \n"));
  EXPECT_EQ(keyleaf("remove 7"), prints("REMOVE 7 -> OK\n"));
  EXPECT_EQ(keyleaf("delete 7"), prints("REMOVE 7 -> NOT FOUND\n", 1));
}

TEST_F(Commands, UnmetConditionsChangeNothingAndExitWithOne) {
  EXPECT_EQ(keyleaf("insert 1 a --expect z"), prints("INSERT 1 -> NOT FOUND\n", 1));
  EXPECT_EQ(keyleaf("insert 1 '' --if-absent"), prints("INSERT 1 -> OK\n"));
  EXPECT_EQ(keyleaf("insert 1 b --if-absent"), prints("INSERT 1 -> EXISTS\n", 1));
  EXPECT_EQ(keyleaf("insert 1 b --expect z"), prints("INSERT 1 -> MISMATCH\n", 1));
  EXPECT_EQ(keyleaf("insert --expect= 1 b"), prints("INSERT 1 -> OK (replaced)\n"));
  EXPECT_EQ(keyleaf("delete 1 --expect z"), prints("REMOVE 1 -> MISMATCH\n", 1));
  EXPECT_EQ(keyleaf("delete 1 --expect b"), prints("REMOVE 1 -> OK\n"));
}

TEST_F(Commands, ValuesThatLookLikeSyntaxAreStoredAsTyped) {
  for (const std::string value : {"list", "-7", "[a,b]", "{}", "++", "-", "a=b", "\"q\""}) {
    given({"insert -9223372036854775808 '" + value + "'"});
    EXPECT_EQ(keyleaf("search -9223372036854775808"),
              prints("FOUND -9223372036854775808 -> " + value + "\n"));
  }
  given({"insert 1 -- --json"});
  EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> --json\n"));
}

TEST_F(Commands, TheIndexSaysHowKeysAndRecordsAreRead) {
  given({"create names --key bytes", "--index names insert 007 bond", "create points --fields 3",
         "insert -1 '-1, 100,200' --index points"});
  EXPECT_EQ(keyleaf("--index names search 7"), prints("NOT FOUND 7\n", 1));
  EXPECT_EQ(keyleaf("--index points search -1"), prints("FOUND -1 -> -1,100,200\n"));
  EXPECT_THAT(keyleaf("--index points search 12x"), fails(2, "\"12x\" is not an integer"));
  EXPECT_THAT(keyleaf("--index points search 9223372036854775808"), fails(2, "64 bits"));
  EXPECT_THAT(keyleaf("--index points insert 1 1,2"), fails(2, "has 2 fields"));
  EXPECT_THAT(keyleaf("--index points insert 1 2,2,2"), fails(2, "first field"));
  EXPECT_THAT(keyleaf("--index points insert 1 1,x,2"), fails(2, "field 2"));
  EXPECT_THAT(keyleaf("--index names search " + std::string(513, 'k')), fails(2, "at most 512"));
}

TEST_F(Commands, AFirstTextKeyGivesTheDefaultIndexByteKeysAndSaysSo) {
  EXPECT_THAT(keyleaf("insert apple red").err, HasSubstr("byte keys"));
  EXPECT_EQ(keyleaf("search apple"), prints("FOUND apple -> red\n"));
}

TEST_F(Commands, RangeIncludesBothEndsAndTakesItsOptions) {
  given({"insert -5 a", "insert 3 b", "insert 6 c"});
  EXPECT_EQ(keyleaf("range -5 3"), prints("RANGE -5 3\n-5 -> a\n3 -> b\n"));
  EXPECT_EQ(keyleaf("range 4"), prints("RANGE 4 *\n6 -> c\n"));
  EXPECT_EQ(keyleaf("range --to -1"), prints("RANGE * -1\n-5 -> a\n"));
  EXPECT_EQ(keyleaf("range --reverse --limit 2 --keys-only"), prints("RANGE * *\n6\n3\n"));
  EXPECT_EQ(keyleaf("range 0 --count"), prints("2\n"));
  EXPECT_EQ(keyleaf("range 9 1"), prints("RANGE 9 1\n"));
}

TEST_F(Commands, DeleteRangeEmptiesAnIndexOnlyWhenTold) {
  given({"insert a1 v", "insert a2 v", "insert b v", "insert c v"});
  EXPECT_THAT(keyleaf("delete-range"), fails(2, "--all"));
  EXPECT_THAT(keyleaf("delete-range --prefix ''"), fails(2, "--all"));
  EXPECT_THAT(keyleaf("delete-range ''"), fails(2, "--all"));
  EXPECT_EQ(hiding_revisions(keyleaf("delete-range --prefix a --json")),
            prints("{\"deleted\":2,\"revision\":R}\n"));
  EXPECT_EQ(keyleaf("delete-range a b"), prints("REMOVE RANGE a b -> 1 removed\n"));
  EXPECT_EQ(keyleaf("delete-range --all"), prints("REMOVE RANGE * * -> 1 removed\n"));
}

TEST_F(Commands, JsonIsOneObjectALineWithBase64ForWhatIsNotUtf8) {
  given({R"(insert $'\xff' $'\xfe')", R"(insert é $'a"\n')"});
  EXPECT_EQ(hiding_revisions(keyleaf("range --json")),
            prints(R"({"key":"é","value":"a\"\n","revision":R})"
                   "\n"
                   R"({"key_base64":"/w==","value_base64":"/g==","revision":R})"
                   "\n"));
  EXPECT_EQ(hiding_revisions(keyleaf("--json search z")),
            prints("{\"key\":\"z\",\"outcome\":\"not_found\",\"revision\":R}\n", 1));
}

TEST_F(Commands, JsonRepliesCarryTheRevisionOfTheWriteOrOfWhatWasRead) {
  write_file(directory / "rows", "1,a\n");
  const Ran ran = shell(R"(keyleaf --json | grep -o '"revision":[0-9]*' | cut -d : -f 2 > numbers
                           sort -nc numbers && uniq -c numbers | awk '{ printf $1 }')",
                        "create default\nload rows\nload rows\ninsert 2 b\nsearch 2\nrange\nrange "
                        "--count\nrange 9 --with-revision\n"
                        "delete 2\ndelete-range 1\ndrop default\n");
  EXPECT_EQ(ran, prints("1116111"));
}

TEST_F(Commands, DumpQuotesExactlyAndReadsAHashToo) {
  given({"insert 1 plain", R"(insert 2 $'a,"b"\nc')", "insert 3 ''", "insert 4 ' x'",
         "create h --kind hash --fields 2", "--index h insert 5 5,6"});
  EXPECT_EQ(keyleaf("dump"),
            prints("key,value\n1,plain\n2,\"a,\"\"b\"\"\nc\"\n3,\"\"\n4,\" x\"\n"));
  EXPECT_EQ(keyleaf("--index h dump"), prints("A1,A2\n5,6\n"));
  EXPECT_EQ(keyleaf("--index h dump --json"), prints("{\"key\":5,\"fields\":[5,6]}\n"));
}

TEST_F(Commands, AKeyWithManyValuesShowsAllAndLosesOneOrAll) {
  given({"create default --duplicates", "insert 7 a", "insert 7 b", "insert 7 c"});
  EXPECT_EQ(keyleaf("insert 7 a"), prints("INSERT 7 -> OK (appended)\n"));
  EXPECT_EQ(keyleaf("delete 7 a"), prints("REMOVE 7 -> OK\n"));
  EXPECT_EQ(keyleaf("search 7"), prints("FOUND 7 -> b\nFOUND 7 -> c\nFOUND 7 -> a\n"));
  EXPECT_THAT(keyleaf("search 7 --raw"), fails(2, "several values"));
  EXPECT_EQ(keyleaf("delete 7 z").status, 1);
  EXPECT_EQ(keyleaf("delete 7"), prints("REMOVE 7 -> OK (3 values)\n"));
}

TEST_F(Commands, AValueFromAFileOrAPipeComesBackUntouched) {
  const std::string bytes("\xFF\0\r\n\x1F\x8B\n", 7);
  write_file(directory / "value", bytes);
  given({"insert 1 --value-file value", "insert 2 --value-file - < <(cat value)"});
  EXPECT_EQ(keyleaf("search 1 --raw"), prints(bytes));
  EXPECT_EQ(keyleaf("search 2 --raw"), prints(bytes));
  EXPECT_THAT(keyleaf("search 3 --raw"), fails(1, "not found"));
  EXPECT_THAT(keyleaf("insert 3 --value-file - < <(yes)"), fails(2, "longer than 1 MiB"));
  EXPECT_THAT(keyleaf("insert 3 v --value-file value"), fails(2, "either"));
}

TEST_F(Commands, TheEnvironmentNamesTheIndexUnlessTheFlagDoes) {
  given({"create t", "--index t insert 1 v"});
  EXPECT_EQ(shell("KEYLEAF_INDEX=t keyleaf search 1"), prints("FOUND 1 -> v\n"));
  EXPECT_EQ(shell("KEYLEAF_INDEX=t keyleaf search 1 --index default").status, 1);
  EXPECT_THAT(shell("KEYLEAF_INDEX= keyleaf search 1"), fails(2, "KEYLEAF_INDEX"));
}

TEST_F(Commands, WatchShowsRatesUntilInterrupted) {
  given({"insert 1 v"});
  Process watch = start_interruptible("stats --watch --json");
  const auto shows_writes = ContainsRegex(R"("writes_per_second":[0-9.]*[1-9])");
  EXPECT_TRUE(eventually([&] {
    given({"insert 1 w"});
    return ::testing::Value(watch.out(), shows_writes);
  }));
  watch.signal(SIGINT);
  EXPECT_EQ(watch.wait(), 0);
}

TEST_F(Commands, IndexesAreCreatedListedAndDropped) {
  EXPECT_EQ(keyleaf("create t --fields 5 --node-bytes 512"), prints("CREATE t -> OK\n"));
  EXPECT_THAT(keyleaf("list").out, ContainsRegex("\nt +bplus +int +5 +21 +0\n"));
  EXPECT_THAT(keyleaf("list --json").out, HasSubstr(R"({"index":"t","kind":"bplus")"));
  EXPECT_THAT(keyleaf("create t"), fails(3, "exists"));
  EXPECT_EQ(keyleaf("drop t"), prints("DROP t -> OK\n"));
  EXPECT_EQ(keyleaf("drop t").status, 3);
}

TEST_F(Commands, StatsShowTheCountersOfTheKindUntilReset) {
  given({"create t --order 3", "create h --kind hash", "--index t insert 1 v",
         "--index t insert 2 v", "--index t insert 3 v"});
  EXPECT_THAT(keyleaf("--index t stats --reset").out, ContainsRegex("splits +1\n.*height +2\n"));
  EXPECT_THAT(keyleaf("--index t stats --json").out, HasSubstr(R"("splits":0,)"));
  EXPECT_THAT(keyleaf("--index h stats --json").out, HasSubstr(R"("num_buckets":2,)"));
}

TEST_F(Commands, PingAndCheckReportASoundServer) {
  given({"insert 1 v"});
  EXPECT_THAT(keyleaf("ping").out, StartsWith("PONG keyleafd "));
  EXPECT_THAT(keyleaf("check").out, StartsWith("CHECK -> OK"));
  EXPECT_THAT(keyleaf("check --index default --json").out, StartsWith(R"({"ok":true)"));
}

TEST_F(Commands, BackupRestoresToTheSameRecords) {
  given({"insert 1 kept", "backup copy", "insert 2 later"});
  ASSERT_EQ(shell("keyleafd restore copy --data-dir restored").status, 0);
  const Daemon restored(KEYLEAFD_PROGRAM, {"--data-dir", directory / "restored"});
  EXPECT_EQ(keyleaf("dump --server " + restored.address()), prints("key,value\n1,kept\n"));
  EXPECT_THAT(keyleaf("backup absent/copy"), fails(2, "cannot create absent/copy"));
}

TEST_F(Commands, BackupThatCannotBeWrittenLeavesNoFile) {
  given({"gen", "replay output.csv"});
  EXPECT_THAT(shell("ulimit -f 1; keyleaf backup copy"), fails(2, "cannot write copy"));
  EXPECT_EQ(shell("ls -A"), prints("data\noutput.csv\n"));
}

TEST_F(Commands, RefusalsByTheServerExitWithThree) {
  given({"create h --kind hash"});
  EXPECT_THAT(keyleaf("--index h range 1 2"), fails(3, "hash"));
  EXPECT_THAT(keyleaf("--index absent search 1"), fails(3, "absent"));
}

TEST_F(Commands, BadUsageExitsWithTwoAndNamesTheCause) {
  for (const auto& [words, cause] : std::initializer_list<std::pair<const char*, const char*>>{
           {"use t", "only in the shell"},
           {"lsit", "did you mean `list`?"},
           {"find 1", "did you mean `search`?"},
           {"range --revrese", "did you mean --reverse?"},
           {"serch 1", "\"serch\" is not a command"},
           {"insert 1", "VALUE"},
           {"insert 1 two words", "words"},
           {"insert 1 v --if-absent --expect w", "choose one"},
           {"range --limit 0", "--limit"},
           {"range --sideways", "--sideways"},
           {"create t --kind heap", "bplus or hash"},
           {"create t --node-bytes 512", "field"},
           {"create é", "A-Z"},
           {"ping --timeout soon", "--timeout"},
           {"ping --server nowhere", "HOST:PORT"},
           {"stats --index ''", "--index"}}) {
    EXPECT_THAT(keyleaf(words), fails(2, cause)) << words;
  }
}

TEST_F(Commands, HelpHasExamplesAndVersionANumber) {
  EXPECT_THAT(keyleaf("--help").out, ContainsRegex("delete-range.*Examples:"));
  EXPECT_THAT(keyleaf("insert --help").out, ContainsRegex("--if-absent.*keyleaf insert 777"));
  EXPECT_THAT(keyleaf("--version").out, ContainsRegex("^keyleaf [0-9.]+\n$"));
}

TEST_F(Commands, AStoppedServerIsNamedWithTheWayToStartOne) {
  daemon.signal(SIGTERM);
  ASSERT_EQ(daemon.wait(), 0);
  const Ran ran = keyleaf("search 1");
  EXPECT_THAT(ran, fails(3, "cannot reach the server at " + daemon.address()));
  EXPECT_THAT(ran.err, HasSubstr("keyleafd"));
}

TEST_F(Commands, LoopbackBypassesAProxy) {
  // The daemon stands in for a proxy that gets no call through.
  EXPECT_EQ(shell("no_proxy= no_grpc_proxy= grpc_proxy=http://$KEYLEAF_SERVER "
                  "http_proxy=http://$KEYLEAF_SERVER keyleaf insert 1 v"),
            prints("INSERT 1 -> OK\n"));
}

TEST_F(Commands, InfoDescribesTheWholeServer) {
  given({"insert 1 a", "insert 2 b", "create by_x --on default --path x"});
  const std::string info = keyleaf("info --json").out;
  EXPECT_THAT(info, HasSubstr(R"("role":"standalone")"));
  EXPECT_THAT(info,
              ::testing::ContainsRegex(
                  R"("indexes":2,"records":2,"disk_bytes":[1-9][0-9]*,"cache_used_bytes":[1-9])"));
  const Process watch = start("exec keyleaf watch");
  EXPECT_TRUE(
      eventually([&] { return keyleaf("info | tr -s ' '").out.contains("\nconnections 2\n"); }));
}

TEST_F(Commands, NumericKeysArePrintedAsStringsOnRequest) {
  given({"insert 9007199254740993 a"});
  EXPECT_EQ(keyleaf("dump --json --string-keys"),
            prints("{\"key\":\"9007199254740993\",\"value\":\"a\"}\n"));
  given({"dump --json --string-keys | keyleaf --index copy load - --key int"});
  EXPECT_EQ(keyleaf("--index copy dump --json"),
            prints("{\"key\":9007199254740993,\"value\":\"a\"}\n"));
}

}  // namespace
}  // namespace keyleaf::testing
