// `keyleaf experiment` against a real daemon.
#include <fmt/core.h>

#include <atomic>
#include <csignal>

#include "e2e/cli_test.h"
#include "keyleaf/client/client.h"
#include "study/signal_watch.h"

namespace keyleaf::testing {
namespace {

using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::Not;
using ::testing::StartsWith;

// One trial, whose ranges go on far longer than any test waits.
constexpr std::string_view kEndless =
    "experiment --kinds bplus --fields 2 --node-bytes 256 --volumes 20000 --ranges 1000000 "
    "--range-width 20000";
constexpr std::string_view kBrief = "experiment --fields 2 --node-bytes 256 --volumes 100";

class Experiment : public CliTest {
 protected:
  // A bystander, named as the experiment's own indexes are.
  Experiment() { given({"create experiment-0", "--index experiment-0 insert 1 mine"}); }

  void expect_only_the_bystander() const {
    EXPECT_THAT(client.list_indexes().value(),
                ElementsAre(::testing::Field(&client::IndexInfo::name, "experiment-0")));
    EXPECT_EQ(keyleaf("--index experiment-0 search 1"), prints("FOUND 1 -> mine\n"));
  }

  bool is_in_a_trial() const {
    return std::ranges::any_of(client.list_indexes().value(),
                               [](const auto& index) { return index.records > 1; });
  }

  client::Client client{{.address = daemon.address()}};
};

TEST_F(Experiment, DefaultGridGivesATableACsvAndAReport) {
  EXPECT_THAT(keyleaf("experiment --ranges 2").out,
              AllOf(StartsWith("DATA "), ContainsRegex("\ngen-a20-i5000 +1024 +btree "),
                    HasSubstr("EXPERIMENT 81 trials -> experiment.csv and experiment.html\n")));
  // Four phases for each of the two trees, and three for the hash.
  EXPECT_EQ(shell("tail -n +2 experiment.csv | wc -l"), prints(fmt::format("{}\n", 27 * 11)));
  const std::string html = read_file(directory / "experiment.html");
  EXPECT_THAT(html, AllOf(HasSubstr("<svg "), HasSubstr(">Nodes of 512 bytes<"),
                          HasSubstr(">pages read per search<"),
                          Not(ContainsRegex("<script|src=|http|nan|inf"))));
  expect_only_the_bystander();
}

TEST_F(Experiment, RowsRunAsPhasesWhoseCountersStandAlone) {
  // With 15 fields a node of 256 bytes has order 4. Six ascending keys then split two leaves.
  std::string rows = "OP";
  for (int field = 1; field <= 15; ++field) rows += fmt::format(",A{}", field);
  for (const std::string row :
       {"-,1", "?,1", "?,9", "+,1", "+,2", "+,3", "+,4", "+,5", "+,6", "+,6"}) {
    rows += '\n' + row + ",0,0,0,0,0,0,0,0,0,0,0,0,0,0";
  }
  write_file(directory / "six.csv", rows);
  given({"experiment six.csv --kinds bplus --node-bytes 256 --ranges 1 --range-width 3"});
  EXPECT_EQ(shell("cut -d, -f5-8,12,13,15,21 experiment.csv"),
            prints("order,phase,operations,hits,splits,merges,height,records\n"
                   "4,insert,7,6,2,0,2,6\n"
                   "4,search,2,1,0,0,2,6\n"
                   "4,delete,1,1,0,1,2,5\n"
                   "4,range,1,2,0,0,2,5\n"));
  EXPECT_EQ(shell("grep search experiment.csv | cut -d, -f10,11"), prints("4,0\n"));
}

TEST_F(Experiment, GeneratedDataCountsLikeTheFileThatGenWrites) {
  given({"gen -a 4 -i 400 -s 100 -d 300 -e 7", "experiment output.csv --csv a",
         "experiment --fields 4 --volumes 400 --search-percent 25 --delete-percent 75 --seed 7 "
         "--csv b"});
  EXPECT_EQ(shell("cut -d, -f2-8,10-22 a"), shell("cut -d, -f2-8,10-22 b"));
  EXPECT_THAT(read_file(directory / "b"), HasSubstr(",hash,4,256,12,delete,300,300,"));
}

TEST_F(Experiment, JsonHasOnlyTheCountersOfTheKind) {
  EXPECT_THAT(
      keyleaf(fmt::format("{} --kinds hash --hash-function mix --json", kBrief)).out,
      AllOf(StartsWith(R"({"data":"gen-a2-i100","kind":"hash","fields":2,)"),
            HasSubstr(R"("global_depth":)"), Not(ContainsRegex("height|range|EXPERIMENT"))));
}

TEST_F(Experiment, FileNamesStayTextEverywhere) {
  std::filesystem::create_directory(directory / "in");
  for (const std::string name : {"=1+1,\"x\".csv", "<img src=x>&\x1b\xff.csv"}) {
    write_file(directory / "in" / name, "OP,A1\n+,1\n");
  }
  EXPECT_THAT(keyleaf("experiment in --kinds hash --node-bytes 256").out,
              HasSubstr(R"(&\x1b\xff.csv)"));
  EXPECT_THAT(read_file(directory / "experiment.csv"),
              HasSubstr("\n\"'=1+1,\"\"x\"\".csv\",hash,"));
  EXPECT_THAT(read_file(directory / "experiment.html"),
              AllOf(HasSubstr(R"(&lt;img src=x&gt;&amp;\x1b\xff.csv)"), Not(HasSubstr("<img"))));
}

TEST_F(Experiment, BadInputIsRefusedAndWritesNothing) {
  write_file(directory / "good.csv", "OP,A1\n+,1\n");
  write_file(directory / "bad.csv", "OP,A1\n+,1\n+,x\n");
  for (const auto& [options, reason] : std::vector<std::pair<std::string, std::string>>{
           {"good.csv,bad.csv", "bad.csv:3"},
           {"absent.csv", "cannot open absent.csv"},
           {"data", "holds no .csv"},
           {"good.csv --volumes 5", "--volumes shapes generated data"},
           {"good.csv --csv ./good.csv", "both read and replaced"},
           {"--csv same --html same", "both name same"},
           {"--html absent/report.html", "cannot create absent/report.html"},
           {"--kinds bplus,trie", "not \"trie\""},
           {"--fields 5,5", "twice"},
           {"--fields 5,", "empty item"},
           {"--volumes 1,500,000", "not \"000\""},
           {"--volumes 900000000", "in memory"},
           {"--node-bytes 100", "from 256"},
           {"--node-bytes 256,99999", "nodes of 99999 bytes: order"}}) {
    EXPECT_THAT(keyleaf("experiment " + options), fails(2, reason)) << options;
  }
  EXPECT_EQ(shell("ls"), prints("bad.csv\ndata\ngood.csv\n"));
  EXPECT_EQ(keyleaf("experiment good.csv,bad.csv --skip-bad-rows --node-bytes 256").status, 0);
  expect_only_the_bystander();
}

TEST_F(Experiment, SignalsEndItAndRemoveItsIndex) {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    Process running = start(fmt::format("exec env --default-signal keyleaf {}", kEndless));
    ASSERT_TRUE(eventually([this] { return is_in_a_trial(); }));
    running.signal(signal);
    EXPECT_NE(running.wait(), 0);
    EXPECT_THAT(running.err(), HasSubstr("interrupted"));
    expect_only_the_bystander();
  }
  EXPECT_EQ(shell("ls"), prints("data\n"));
}

TEST_F(Experiment, ShellGoesOnAfterItButNotAfterASignalToEnd) {
  Process running = start("exec keyleaf", fmt::format("{}\n{}\ncreate late\n", kBrief, kEndless));
  ASSERT_TRUE(eventually([&] { return running.out().contains("EXPERIMENT") && is_in_a_trial(); }));
  running.signal(SIGTERM);
  EXPECT_NE(running.wait(), 0);
  expect_only_the_bystander();
}

TEST_F(Experiment, FailedOutputLeavesNoIndex) {
  // The pipe's reader is gone before the command starts.
  EXPECT_EQ(shell(fmt::format("exec 3> >(true); wait $!; keyleaf {} >&3", kBrief)), prints(""));
  EXPECT_THAT(read_file(directory / "experiment.csv"), StartsWith("data,kind,"));
  EXPECT_THAT(keyleaf(fmt::format("{} --html /dev/full", kBrief)),
              ::testing::FieldsAre(2, StartsWith("DATA "), HasSubstr("cannot write /dev/full")));
  expect_only_the_bystander();
}

TEST_F(Experiment, LostServerMakesItNameTheIndexLeft) {
  Process running = start(fmt::format("exec keyleaf {}", kEndless));
  ASSERT_TRUE(eventually([this] { return is_in_a_trial(); }));
  const std::string left = client.list_indexes().value().back().name;
  daemon.signal(SIGKILL);
  EXPECT_EQ(running.wait(), 3);
  EXPECT_THAT(running.err(), HasSubstr("keyleaf drop " + left));
}

TEST(SignalWatch, RestoresHandlersTellsThemWhatTheyMissedAndGivesUpAfterTheGrace) {
  static std::atomic<int> heard = 0;
  const auto usual = std::signal(SIGTERM, [](int /*signal*/) { ++heard; });
  {
    const study::SignalWatch watch({}, std::chrono::seconds(0));
    std::raise(SIGTERM);
    EXPECT_TRUE(eventually([&] { return watch.give_up().stop_requested(); }));
    EXPECT_TRUE(watch.stop().stop_requested());
    EXPECT_EQ(heard, 0);
  }
  EXPECT_EQ(heard, 1);
  std::signal(SIGTERM, usual);
}

TEST(SignalWatch, LeavesAnIgnoredSignalIgnored) {
  const auto usual = std::signal(SIGHUP, SIG_IGN);
  {
    const study::SignalWatch watch({}, std::chrono::seconds(0));
    EXPECT_EQ(std::signal(SIGHUP, SIG_IGN), SIG_IGN);
  }
  std::signal(SIGHUP, usual);
}

}  // namespace
}  // namespace keyleaf::testing
