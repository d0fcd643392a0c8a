// Plain reads and writes beside those of the last release, by turns. `scripts/bench release` builds
// that release's engine_costs, and names it in KEYLEAF_OLD_ENGINE. If KEYLEAF_OLD_DAEMON names its
// keyleafd, the daemons are compared too.
#include <cstdlib>
#include <sstream>

#include "bench/callers.h"
#include "bench/keyleaf_server.h"
#include "bench/scoreboard.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

constexpr double kWriteTarget = 0.90;
constexpr double kReadTarget = 0.97;
constexpr int kSearchPasses = 8;  // One is too short to outlast where the threads happen to start.
constexpr std::size_t kMostSingleCalls = 60'000;

struct Cost {
  std::string work;
  bool is_write;
  double nanoseconds;
};
using Costs = std::vector<Cost>;

Costs engine_costs(const std::string& program, std::size_t records) {
  testing::Process process({program, std::to_string(records)});
  require(process.wait() == 0, program + ": " + process.err());
  Costs costs;
  std::istringstream lines(process.out());
  double nanoseconds = 0;
  for (std::string kind, work;
       lines >> nanoseconds >> kind && std::getline(lines >> std::ws, work);) {
    costs.push_back({"engine: " + work, kind == "write", nanoseconds});
  }
  return costs;
}

Costs daemon_costs(const std::string& program, std::size_t records) {
  const testing::TempDirectory data;
  const KeyleafServer server(data / "keyleaf", {}, program);
  const std::size_t calls = std::min(records, kMostSingleCalls);
  const std::vector<std::int64_t> keys = shuffled_keys(records + calls, 1, KeyShape::kSparse);
  const auto piped = [&](client::Action action, int passes) {
    double nanoseconds = 0;
    for (int pass = 0; pass < passes; ++pass) {
      nanoseconds += nanoseconds_each(
          Keys(keys).first(records), [&](Keys all) { return pipe(server.connect(), action, all); });
    }
    return nanoseconds / passes;
  };
  const KeyleafCaller caller(server.address());
  const auto singly = [&](auto call) {
    return nanoseconds_each(Keys(keys).last(calls), [&](Keys all) { return (caller.*call)(all); });
  };
  return {{"daemon: pipelined insert", true, piped(client::Action::kInsert, 1)},
          {"daemon: pipelined search", false, piped(client::Action::kSearch, kSearchPasses)},
          {"daemon: single insert", true, singly(&KeyleafCaller::insert)},
          {"daemon: single search", false, singly(&KeyleafCaller::search)}};
}

void run(Scoreboard& board, Scale scale) {
  const auto compare = [&](auto measure, const std::string& ours, const char* variable) {
    const char* const theirs = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
    for (std::size_t round = 0; theirs != nullptr && round < scale.rounds; ++round) {
      // Whichever goes second finds the machine as the first has left it.
      std::array costs{measure(round % 2 == 0 ? ours : theirs, scale.records),
                       measure(round % 2 == 0 ? theirs : ours, scale.records)};
      if (round % 2 != 0) std::swap(costs[0], costs[1]);
      for (std::size_t i = 0; const auto& [work, is_write, nanoseconds] : costs[0]) {
        board.add(work + ", ns", "Keyleaf", nanoseconds);
        board.add(work + ", ns", "last release", costs[1].at(i++).nanoseconds,
                  is_write ? kWriteTarget : kReadTarget);
      }
    }
    return theirs != nullptr;
  };
  require(compare(engine_costs, ENGINE_COSTS_PROGRAM, "KEYLEAF_OLD_ENGINE"),
          "KEYLEAF_OLD_ENGINE, which scripts/bench sets");
  compare(daemon_costs, KEYLEAFD_PROGRAM, "KEYLEAF_OLD_DAEMON");
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}
