// `keyleaf bench`, as its users run it.
#include <fmt/core.h>

#include <csignal>
#include <nlohmann/json.hpp>
#include <sstream>

#include "e2e/cli_test.h"
#include "keyleaf/client/client.h"

namespace keyleaf::testing {
namespace {

using ::testing::ContainsRegex;

class Bench : public CliTest {
 protected:
  Bench() { given({"insert 1 mine"}); }

  std::vector<nlohmann::json> phases(const std::string& options) const {
    const Ran ran = keyleaf("--json bench " + options);
    EXPECT_EQ(ran.status, 0) << ran;
    std::vector<nlohmann::json> objects;
    std::istringstream lines(ran.out);
    for (std::string line; std::getline(lines, line);)
      objects.push_back(nlohmann::json::parse(line));
    return objects;
  }

  bool has_loaded() const {
    const auto indexes = client.list_indexes().value();
    return indexes.size() == 2 && indexes[0].records == 100;
  }

  void expect_nothing_changed() const {
    EXPECT_EQ(client.list_indexes().value().size(), 1);
    EXPECT_EQ(keyleaf("range"), prints("RANGE * *\n1 -> mine\n"));
  }

  client::Client client{{.address = daemon.address()}};
};

TEST_F(Bench, EveryMixRunsItsOperationsAndGetsRightAnswers) {
  for (const char* options : {"", "--batch-size 7 --key bytes --distribution uniform",
                              "--batch-size 2000 --kind btree --value-bytes 0"}) {
    std::string mixes;
    for (const auto& phase : phases(fmt::format("--records 500 --operations 301 {}", options))) {
      mixes += phase.at("mix");
      EXPECT_EQ(phase.at("operations"), phase.at("mix") == "load" ? 500 : 301);
      EXPECT_EQ(phase.at("wrong_answers"), 0);
      EXPECT_GT(phase.at("latency_p50_us"), 0);
      EXPECT_LE(phase.at("latency_p50_us"), phase.at("latency_p99_us"));
      EXPECT_LE(phase.at("latency_p99_us"), phase.at("latency_p999_us"));
    }
    EXPECT_EQ(mixes, "loadabcdef") << options;
  }
  expect_nothing_changed();
}

TEST_F(Bench, AHashGoesWithoutTheMixOfRanges) {
  EXPECT_THAT(keyleaf("bench --kind hash --records 1 --operations 9").out,
              ContainsRegex("^mix +operations +a second +p50 ms +p99 ms +p99.9 ms\nload +1 "
                            ".*\nd +9 [^\n]*\nf +9 "));
}

TEST_F(Bench, AFixedRateCapsTheOperations) {
  const auto phase = phases("--mix C --records 9 --rate 40 --seconds 1 --batch-size 2").at(1);
  EXPECT_LE(phase.at("operations"), 40);
  EXPECT_GE(phase.at("seconds"), 1);
}

TEST_F(Bench, BadOptionsAreRefusedBeforeAnythingIsCreated) {
  EXPECT_THAT(keyleaf("bench --mix a,g"), fails(2, "letters a to f"));
  EXPECT_THAT(keyleaf("bench --mix e --kind hash"), fails(2, "a hash has none"));
  EXPECT_THAT(keyleaf("bench --seconds 1 --operations 1"), fails(2, "choose one"));
  EXPECT_THAT(keyleaf("bench --batch-size 4 --value-bytes 1000000"), fails(2, "--batch-size"));
  EXPECT_THAT(keyleaf("bench --connections 0"), fails(2, "--connections"));
  EXPECT_THAT(keyleaf("bench --duplicates"), fails(2, "--duplicates"));
  expect_nothing_changed();
}

TEST_F(Bench, AStoppedRunDropsItsIndex) {
  for (const auto& [signal, options] :
       {std::pair{SIGINT, "--rate 1"}, {SIGTERM, "--batch-size 9"}}) {
    Process bench =
        start_interruptible(fmt::format("bench --records 100 --seconds 999 {}", options));
    ASSERT_TRUE(eventually([&] { return has_loaded(); }));
    bench.signal(signal);
    EXPECT_NE(bench.wait(), 0);
    EXPECT_THAT(bench.err(), HasSubstr("interrupted"));
    expect_nothing_changed();
  }
}

TEST_F(Bench, ALostServerIsReportedWithTheIndexLeftOnIt) {
  Process bench = start("keyleaf bench --records 100 --seconds 999");
  ASSERT_TRUE(eventually([&] { return has_loaded(); }));
  daemon.signal(SIGKILL);
  EXPECT_EQ(bench.wait(), 3);
  EXPECT_THAT(bench.err(), HasSubstr("keyleaf drop bench-"));
}

}  // namespace
}  // namespace keyleaf::testing
