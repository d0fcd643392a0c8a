// Directories of format 1, as the last release left them, under the simulation.
//
// In fixtures/format-1-cluster three nodes were killed. Node 3 had been down since key 150. Nodes 1
// and 2 have trimmed logs, in which a node 4 is added and removed, and entries that no checkpoint
// holds. The zeros at the end of their open segments are left out.
#include <filesystem>

#include "simulation/scenario.h"
#include "support/temp_directory.h"

namespace keyleaf::simulation {
namespace {

constexpr std::int64_t kFirstKey = 100;
constexpr std::int64_t kEndKey = 300;

class Migration : public Scenario {
 protected:
  void load_fixture(std::uint64_t seed = 1) {
    set_up(3, {.seed = seed});
    for (auto& [id, machine] : world->machines) {
      const auto folder = std::filesystem::path(KEYLEAF_FIXTURES) / "format-1-cluster" /
                          std::to_string(server::cluster::raw(id));
      for (const auto& file : std::filesystem::recursive_directory_iterator(folder)) {
        if (!file.is_regular_file()) continue;
        machine.disk->put(World::kDirectory / file.path().lexically_relative(folder),
                          testing::read_file(file.path()));
      }
    }
  }

  static std::int64_t count_keys(const Database& database) {
    std::int64_t held = 0;
    std::string value;
    for (std::int64_t key = kFirstKey; key < kEndKey; ++key) {
      const bool found = database.index(kDefaultIndex)->search(Key(key), value).value();
      held += found && value == value_of(key) ? 1 : 0;
    }
    return held;
  }

  void expect_all_keys() {
    expect_whole();
    for (auto& [id, machine] : world->machines) {
      EXPECT_EQ(count_keys(*machine.database()), kEndKey - kFirstKey);
    }
  }
};

TEST_F(Migration, EntriesThatNoCheckpointHoldsSurviveAndTheOldLogGoes) {
  load_fixture();
  start(kOne);
  EXPECT_LT(count_keys(*node(kOne).database()), kEndKey - kFirstKey);
  world->start_all();
  expect_all_keys();
  for (const NodeId id : {kOne, kTwo}) EXPECT_EQ(node(id).view().repairs, 0);
  for (const auto& [name, contents] : node(kOne).disk->files())
    EXPECT_FALSE(name.contains("raft/"));
}

// Node 2 stays down, so whatever node 1 loses is lost.
TEST_F(Migration, APowerCutAtAnyStepLosesNothing) {
  int steps = 0;
  for (bool was_cut = true; was_cut; ++steps) {
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
      load_fixture(seed);
      node(kOne).fuse = {steps, Crash::kPowerCut};
      start(kOne);
      was_cut = node(kOne).member() == nullptr;
      node(kOne).fuse.reset();
      start(kOne);
      start(kThree);
      ASSERT_TRUE(insert(kOne, 1)) << "at step " << steps;
      ASSERT_EQ(count_keys(*node(kOne).database()), kEndKey - kFirstKey) << "at step " << steps;
    }
  }
  EXPECT_GT(steps, 30);
}

TEST_F(Migration, AFullDiskLeavesTheDirectoryToBeUpgradedLater) {
  load_fixture();
  node(kOne).limit_disk(node(kOne).disk->total_bytes() + 500);
  start(kOne);
  EXPECT_THAT(node(kOne).log, HasSubstr("No space left on device"));
  node(kOne).limit_disk(std::nullopt);
  world->start_all();
  expect_all_keys();
}

TEST_F(Migration, AnOldLogThatIsDamagedIsNotPassedOnShorter) {
  load_fixture();
  const std::string damaged = value_of(kEndKey - 3);
  flip_bit_of(kTwo, file_holding(kTwo, damaged), damaged);
  start(kTwo);
  start(kThree);
  EXPECT_FALSE(soon([&] { return world->leader() != nullptr; }));
  start(kOne);
  expect_all_keys();
}

TEST_F(Migration, AnOldLogThatIsDamagedIsKeptForARegroup) {
  load_fixture();
  const std::string damaged = value_of(kEndKey - 3);
  flip_bit_of(kTwo, file_holding(kTwo, damaged), damaged);
  start(kTwo);
  kill(kTwo);
  EXPECT_THAT(regroup(kTwo), HasSubstr("open-7 is damaged"));
  start(kTwo);
  ASSERT_TRUE(insert(kTwo, 1));
  EXPECT_EQ(count_keys(*node(kTwo).database()), kEndKey - kFirstKey - 3);
}

TEST_F(Migration, ANodeOfALostClusterCanBeRegroupedWithoutAStart) {
  load_fixture();
  EXPECT_EQ(regroup(kTwo), "");
  start(kTwo);
  ASSERT_TRUE(insert(kTwo, 1));
  EXPECT_EQ(count_keys(*node(kTwo).database()), kEndKey - kFirstKey);
}

}  // namespace
}  // namespace keyleaf::simulation
