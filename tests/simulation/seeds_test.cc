// Random runs of whole clusters. `simulate SEED` traces one, and scripts/simulate runs many more.
#include <gmock/gmock.h>

#include <cstdlib>
#include <set>

#include "simulation/run.h"

namespace keyleaf::simulation {
namespace {

using testing::Io;

#ifdef NDEBUG
constexpr std::uint64_t kSeedsInAPart = 500;
#else
constexpr std::uint64_t kSeedsInAPart = 50;
#endif

using Seeds = ::testing::TestWithParam<std::uint64_t>;

TEST_P(Seeds, KeepEveryPromise) {
  std::string logs;
  std::size_t with_everything = 0;
  for (std::uint64_t seed = GetParam() * kSeedsInAPart; seed < (GetParam() + 1) * kSeedsInAPart;
       ++seed) {
    const RunReport report = run({.seed = seed});
    EXPECT_EQ(report.violation, std::nullopt) << "seed " << seed;
    logs += report.logs;
    const auto [transfers, guarded_writes, fenced_off, seen_gone] = report.applications;
    if (std::min({transfers, guarded_writes, fenced_off, seen_gone}) > 0) ++with_everything;
  }
  EXPECT_GT(with_everything, kSeedsInAPart / 2);
  // The faults do reach the places that they are meant for.
  for (const char* event : {"cannot vouch for its Raft log", "loses its vote", "gets a vote",
                            "received a copy", "No space left on device", "handed over"}) {
    EXPECT_TRUE(logs.contains(event)) << event;
  }
}

INSTANTIATE_TEST_SUITE_P(Parts, Seeds, ::testing::Range<std::uint64_t>(0, 4));

TEST(Simulation, ASeedReplaysExactly) {
  std::set<std::uint64_t> fingerprints;
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const std::uint64_t first = run({.seed = seed}).fingerprint;
    EXPECT_EQ(run({.seed = seed}).fingerprint, first) << "seed " << seed;
    fingerprints.insert(first);
  }
  EXPECT_EQ(fingerprints.size(), 20);
}

bool some_seed_fails(World::Settings settings) {
  for (settings.seed = 1; settings.seed <= 2000; ++settings.seed) {
    if (run(settings).violation) return true;
  }
  return false;
}

TEST(Simulation, NoticesASyncThatIsLeftOut) {
  for (const std::string left_out : {"log-", "head", "pages", "node"}) {
    EXPECT_TRUE(some_seed_fails({.skips = [&](Io io, const std::string& file) {
      return io == Io::kSync && file.starts_with(left_out);
    }})) << left_out;
  }
  EXPECT_TRUE(some_seed_fails(
      {.skips = [](Io io, const std::string& /*file*/) { return io == Io::kSyncDirectory; }}));
}

TEST(Simulation, NoticesARuleThatIsLeftOut) {
  for (const Rule rule : {Rule::kStoreVoteFirst}) {
    EXPECT_TRUE(some_seed_fails({.waived = rule})) << static_cast<int>(rule);
  }
}

}  // namespace
}  // namespace keyleaf::simulation
