#include <fmt/core.h>
#include <sys/resource.h>

#include <csignal>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::StartsWith;
using Load = CliTest;

constexpr std::string_view kUnsorted = "3,c\n-1,a\n3,d\n2,b\n3,e\n";
constexpr std::string_view kSorted = "-1,a\n2,b\n3,c\n3,d\n3,e\n";

TEST_F(Load, ALaterRowWinsInBulkAndInBatches) {
  for (const std::string_view table : {kSorted, kUnsorted}) {
    for (const auto& [flags, bulk] : {std::pair{"", true},
                                      {"--kind btree", true},
                                      {"--no-bulk", false},
                                      {"--kind hash", false}}) {
      EXPECT_THAT(keyleaf(fmt::format("--index t load - --json {}", flags), table).out,
                  StartsWith(fmt::format(
                      R"({{"rows":5,"inserted":3,"replaced":2,"bad_rows":0,"bulk":{},)", bulk)));
      EXPECT_EQ(keyleaf("--index t dump | LC_ALL=C sort"), prints("-1,a\n2,b\n3,e\nkey,value\n"));
      given({"drop t"});
    }
  }
}

TEST_F(Load, DuplicatesKeepFileOrderAlsoInATreeThatHoldsRecords) {
  EXPECT_EQ(keyleaf("load - --duplicates", kUnsorted),
            prints("LOAD standard input -> 5 rows (5 inserted, 0 replaced)\n"));
  EXPECT_THAT(keyleaf("load - --fill-factor 1", "3,a\n").err, HasSubstr("no effect"));
  EXPECT_EQ(keyleaf("dump"), prints("key,value\n-1,a\n2,b\n3,c\n3,d\n3,e\n3,a\n"));
}

TEST_F(Load, TheFillFactorSetsHowFullTheLeavesAre) {
  given({"--index half load <(seq 20000) --fill-factor 0.55",
         "--index full load <(seq 20000) --fill-factor 1"});
  EXPECT_THAT(keyleaf("--index half stats").out, ContainsRegex("fill_factor +0\\.5"));
  EXPECT_THAT(keyleaf("--index full stats").out, ContainsRegex("fill_factor +(0\\.9|1)"));
  EXPECT_THAT(keyleaf("load - --fill-factor nan"), fails(2, "0.5 to 1"));
}

TEST_F(Load, ABadRowChangesNothingAndCreatesNoIndex) {
  write_file(directory / "bad.csv", "1,a\n2,b\n3x,c\n");
  EXPECT_THAT(keyleaf("--index t load bad.csv"), fails(2, "bad.csv:3: column 1"));
  EXPECT_EQ(keyleaf("--index t stats").status, 3);
  EXPECT_THAT(keyleaf("--index t load bad.csv --skip-bad-rows").out, HasSubstr("1 bad rows"));
  EXPECT_EQ(keyleaf("--index t dump"), prints("key,value\n1,a\n2,b\n"));
}

TEST_F(Load, ReadsADumpBackExactlyForEveryKindOfIndex) {
  std::string every_byte;
  for (std::size_t at = 0; at < 1024UZ * 1024; ++at) every_byte += static_cast<char>(at);
  write_file(directory / "bytes", every_byte);
  write_file(directory / "lines", "\r\r\n\"a\";b\r");
  write_file(directory / "latin", "Mar\xE9");
  const std::string inserts =
      "insert 1 --value-file bytes\ninsert -2 --value-file lines\ninsert 3 --value-file latin\n"
      "insert 4 ''\ninsert 5 ' é '\ninsert 5 base64\n";
  const std::string odd_keys = "insert '' ''\ninsert ' ' ' '\ninsert \xFF v\ninsert key value\n";
  for (const std::string kind :
       {"", "--kind btree", "--kind hash", "--duplicates", "--storage heap", "--lazy-delete"}) {
    for (const bool byte_keys : {false, true}) {
      const std::string shape = kind + (byte_keys ? " --key bytes" : "");
      given({"create a " + shape});
      ASSERT_EQ(keyleaf("--index a", inserts + (byte_keys ? odd_keys : "")).status, 0) << shape;
      given({"--index a dump | keyleaf --index b load - " + shape,
             "--index a dump --json | gzip -1 | keyleaf --index c load -"});
      for (const std::string copy : {"b", "c"}) {
        EXPECT_EQ(shell("cmp <(keyleaf --index a dump --json | sort) <(keyleaf --index " + copy +
                        " dump --json | sort)"),
                  prints(""))
            << shape << ", " << copy;
      }
      given({"drop a", "drop b", "drop c"});
    }
  }
}

TEST_F(Load, RecordsComeBackFromTheDumpOfABaseOrOfASecondaryIndex) {
  given({"create t --fields 3", "create by2 --on t --field 2"});
  ASSERT_EQ(keyleaf("--index t load - --key-column id", "x,id,y\n9,1,-5\n8,2,0\n").status, 0);
  EXPECT_EQ(keyleaf("--index by2 dump"), prints("A1,A2,A3\n2,8,0\n1,9,-5\n"));
  for (const std::string source : {"t", "by2"}) {
    given({fmt::format("--index {0} dump | keyleaf --index from-{0} load -", source)});
    EXPECT_EQ(keyleaf("dump --index from-" + source), prints("A1,A2,A3\n1,9,-5\n2,8,0\n"));
    given({fmt::format("--index {0} dump --json | keyleaf --index json-{0} load -", source)});
    EXPECT_EQ(keyleaf("dump --index json-" + source), keyleaf("dump --index t"));
  }
  EXPECT_THAT(keyleaf("--index by2 load -", "3,3,3\n"), fails(3, "use its base"));
  EXPECT_THAT(keyleaf("--index by2 replay -", "OP,A1,A2,A3\n?,8\n"), fails(3, "use its base"));
  EXPECT_EQ(keyleaf("--index t range --count"), prints("2\n"));
}

TEST_F(Load, TheLongestLineOfAJsonDumpLoads) {
  write_file(directory / "controls", std::string(1024UZ * 1024, '\x01'));
  given({"insert 1 --value-file controls", "dump --json | keyleaf --index copy load -"});
  EXPECT_EQ(keyleaf("--index copy search 1 --raw | cmp - controls"), prints(""));
}

TEST_F(Load, AnEmptyFileIsMentioned) {
  EXPECT_THAT(shell(": > none.csv; keyleaf load none.csv").err, HasSubstr("none.csv: it is empty"));
}

TEST_F(Load, TheMarksOfADialectAreChecked) {
  given({R"(load - --quote none --escape '\' --comment ';' <<< '1,"a\,b ; note')"});
  EXPECT_EQ(keyleaf("get 1 --raw"), prints("\"a,b"));
  EXPECT_THAT(keyleaf("load - --quote double"), fails(2, "none or one punctuation mark"));
  EXPECT_THAT(keyleaf("load - --escape '\"'"), fails(2, "different marks"));
  EXPECT_THAT(keyleaf("load - --comment ,", "1,a\n"), fails(2, "the delimiter cannot"));
}

TEST_F(Load, TheSpreadsheetDumpHasAMarkAndNoFormula) {
  given({"insert -1 =A1"});
  EXPECT_EQ(keyleaf("dump --spreadsheet"), prints("\xEF\xBB\xBFkey,value\n-1,'=A1\n"));
}

TEST_F(Load, SortsATableThatIsLargerThanItsMemory) {
  const auto peak_mib = [] {
    rusage usage{};
    ::getrusage(RUSAGE_CHILDREN, &usage);
    return usage.ru_maxrss / 1024;
  };
  given({"--index small load <(echo 1,a)"});
  const auto small = peak_mib();
  // 200 MB in which each of 100 keys comes 20 times, so that the server has little to store.
  const Ran ran = shell(R"(v=$(printf %100000s | tr ' ' v)
      for ((n = 1; n <= 2000; n++)); do echo "$((n % 100)),$n,$v"; done | keyleaf load -)");
  EXPECT_THAT(ran.out, HasSubstr("100 inserted, 1900 replaced"));
  EXPECT_THAT(keyleaf("search 7 --raw").out, StartsWith("1907 - vvv"));
#ifndef __SANITIZE_ADDRESS__  // Which holds on to freed memory.
  EXPECT_LT(peak_mib() - small, 128);
#endif
  EXPECT_GT(small, 0);
}

// The server is frozen first, so that Ctrl-C finds a batch in flight.
TEST_F(Load, CtrlCSaysWhereToResumeWithoutDoublingADuplicate) {
  ASSERT_EQ(shell("seq 1000000 | sed 's/.*/&,v/' > in.csv").status, 0);
  given({"create default --duplicates"});
  Process load = start_interruptible("load in.csv --no-bulk");
  ASSERT_TRUE(eventually([&] { return keyleaf("range --count --limit 1").out != "0\n"; }));
  daemon.signal(SIGSTOP);
  load.signal(SIGINT);
  ASSERT_EQ(load.wait(), 128 + SIGINT) << load.out();
  // A restart settles the fate of the batch in flight.
  daemon.signal(SIGKILL);
  daemon.wait();
  const Daemon restarted(KEYLEAFD_PROGRAM, {"--data-dir", directory / "data"});
  const std::string server = " --server " + restarted.address();

  const std::string held = std::to_string(std::stoul(keyleaf("range --count" + server).out));
  std::string advice = load.err();
  const std::size_t condition = advice.find(" if `stats` shows " + held + " records");
  if (condition != std::string::npos) advice = advice.substr(0, condition) + ')';
  given({"load in.csv " + resume_flag(advice) + server});
  EXPECT_EQ(keyleaf("dump" + server + " | tail -n +2 | cmp - in.csv"), prints(""));
}

}  // namespace
}  // namespace keyleaf::testing
