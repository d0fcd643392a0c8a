// One node's disk misbehaves in a chosen way. The cluster loses nothing, and the node heals.
#include "cluster/planted_record.h"
#include "simulation/scenario.h"

namespace keyleaf::simulation {
namespace {

const std::string kPages = "data/pages";

enum class Harm : std::uint8_t { kFlipInTheMiddle, kFlipInTheLastRecord, kCut, kEmptied, kMissing };

class HarmedLog : public Scenario, public ::testing::WithParamInterface<Harm> {
 protected:
  void harm(NodeId id) {
    const std::string last = value_of(199);
    const std::string name = file_holding(id, last);
    const std::string contents = node(id).disk->files().at(name);
    switch (GetParam()) {
      case Harm::kFlipInTheMiddle: return flip_bit_of(id, name, value_of(110));
      case Harm::kFlipInTheLastRecord: return flip_bit_of(id, name, last);
      case Harm::kCut:
        return node(id).disk->put(name, contents.substr(0, contents.find(value_of(150))));
      case Harm::kEmptied: return node(id).disk->put(name, "");
      case Harm::kMissing: return node(id).disk->lose(name);
    }
  }

  const World::Settings untrimmed{.checkpoint_log_bytes = limits::kMiB};
};

TEST_P(HarmedLog, TheNodeDoesNotHelpOneThatIsBehindToLead) {
  found(3, untrimmed);
  kill(kThree);
  insert_each(kOne, 100, 200);
  kill(kOne);
  kill(kTwo);
  harm(kTwo);
  start(kTwo);
  start(kThree);
  EXPECT_FALSE(soon([&] { return world->leader() != nullptr; }));
  EXPECT_EQ(node(kTwo).view().role, NodeRole::kJoining);
  EXPECT_TRUE(node(kTwo).has_logged("will not vote until it has healed"));
  start(kOne);
  expect_whole();
  EXPECT_EQ(node(kTwo).view().repairs, 1);
}

TEST_P(HarmedLog, ANodeThatIsAloneRefusesToStartAndChangesNothing) {
  found(1, untrimmed);
  insert_each(kOne, 100, 200);
  kill(kOne);
  harm(kOne);
  const auto before = node(kOne).disk->files();
  node(kOne).capacity = limits::kMiB * limits::kMiB;  // Lets it halt.
  start(kOne);
  EXPECT_EQ(node(kOne).member(), nullptr);
  EXPECT_THAT(node(kOne).log, HasSubstr("no other node to heal from"));
  EXPECT_EQ(node(kOne).disk->files(), before);
}

INSTANTIATE_TEST_SUITE_P(Kinds, HarmedLog,
                         ::testing::Values(Harm::kFlipInTheMiddle, Harm::kFlipInTheLastRecord,
                                           Harm::kCut, Harm::kEmptied, Harm::kMissing));

using Healing = Scenario;

TEST_F(Healing, ALeaderThatCannotReadAnEntryBackStepsAsideAndHeals) {
  found(3, {.checkpoint_log_bytes = 64 * limits::kKiB});
  kill(kThree);
  insert_each(kOne, 100, 200);
  flip_bit_of(kOne, file_holding(kOne, value_of(101)), value_of(101));
  start(kThree);
  expect_whole();
  EXPECT_TRUE(node(kOne).has_logged("cannot vouch for its Raft log"));
}

TEST_F(Healing, ADamagedPageOnTheLeaderIsMendedAndKeepsNoNodeFromJoining) {
  found(3);
  insert_each(kOne, 100, 400, 2000);
  flip_bit_of(kOne, kPages, value_of(100));
  world->wipe(node(kThree));
  start(kThree);
  expect_whole();
  EXPECT_TRUE(node(kOne).has_logged("fails its checksum"));
  EXPECT_TRUE(node(kOne).has_logged("the pages are whole again"));
  EXPECT_TRUE(node(kThree).has_logged("received a copy"));
}

TEST_F(Healing, AWriteToADamagedPageDoesNotEndTheNode) {
  found(3);
  insert(kOne, 1, 200);
  insert_each(kOne, 100, 500, 900);
  flip_bit_of(kTwo, kPages, value_of(1));
  EXPECT_TRUE(insert(kOne, 1));
  expect_whole();
  EXPECT_EQ(node(kTwo).view().repairs, 1);
}

TEST_F(Healing, PagesThatCannotBeOpenedAreSetAsideUntilACopyIsThere) {
  found(3);
  insert_each(kOne, 100, 200);
  for (const NodeId id : {kOne, kTwo, kThree}) kill(id);
  node(kTwo).disk->put(kPages, "Dear diary");
  start(kTwo);
  wait(2);
  EXPECT_TRUE(node(kTwo).member()->distrusts_its_data());
  EXPECT_EQ(node(kTwo).disk->files().at("data/pages.damaged"), "Dear diary");
  // Its log is whole, so its vote still counts.
  start(kThree);
  EXPECT_TRUE(insert(kThree, 200));
  start(kOne);
  expect_whole();
  EXPECT_FALSE(node(kTwo).disk->files().contains("data/pages.damaged"));
}

TEST_F(Healing, ALogWithoutItsHeadIsRegroupedWhole) {
  found(1, {.checkpoint_log_bytes = limits::kMiB});
  insert_each(kOne, 100, 120);
  kill(kOne);
  node(kOne).disk->lose("data/wal/head");
  EXPECT_THAT(regroup(kOne), HasSubstr("wal/head"));
  start(kOne);
  expect_whole();
}

TEST_F(Healing, ANodeThatIsAloneCanGoOnFromBeforeTheWriteThatMetADamagedPage) {
  found(1, {.checkpoint_log_bytes = limits::kMiB, .allows_divergence = true});
  insert(kOne, 1, 200);
  insert_each(kOne, 100, 500, 900);
  ASSERT_TRUE(node(kOne).database()->checkpoint());
  insert(kOne, 500);
  flip_bit_of(kOne, kPages, value_of(1));
  node(kOne).has_cause_to_halt = true;
  EXPECT_FALSE(insert(kOne, 1));
  EXPECT_THAT(node(kOne).log, HasSubstr("run `keyleafd regroup`"));
  EXPECT_THAT(regroup(kOne), HasSubstr("fails its checksum"));
  start(kOne);
  EXPECT_EQ(clients->call(kOne, 500, {}).value().value, client::Value(value_of(500)));
}

TEST_F(Healing, ANodeWhoseHistoryTheOthersHaveLostStopsServingAndTakesTheirs) {
  for (const std::int64_t later_writes : {0, 5, 300}) {
    found(3, {.allows_divergence = true});
    const std::array old_disks{node(kTwo).disk->after_kill(), node(kThree).disk->after_kill()};
    insert_each(kOne, 100, 200);
    for (const NodeId id : {kOne, kTwo, kThree}) kill(id);
    node(kTwo).disk = old_disks[0];
    node(kThree).disk = old_disks[1];
    start(kTwo);
    start(kThree);
    clients.emplace(*world);
    ASSERT_TRUE(soon([&] { return world->leader() != nullptr; }));
    insert_each(kTwo, 1000, 1000 + later_writes);
    start(kOne);
    // Whenever it answers, it is with the majority's data.
    EXPECT_EQ(clients->call(kOne, 100, {}).value().outcome, client::Outcome::kNotFound);
    clients.emplace(*world);
    expect_whole();
  }
}

TEST_F(Healing, ANodeWhoseRecordsDifferFindsOutAtACheck) {
  found(3, {.allows_divergence = true});
  insert_each(kOne, 100, 110);
  wait(2);
  ASSERT_TRUE(node(kTwo).database()->checkpoint());
  kill(kTwo);
  const auto check = [&] {
    ask(kOne, {Change::Kind::kCheck});
    wait(2);
  };
  check();
  check();
  {
    const auto database = Database::open({.directory = World::kDirectory,
                                          .cache_bytes = limits::kMiB,
                                          .file_system = node(kTwo).disk,
                                          .replica = {{.member = kTwo}}});
    testing::plant_record(**database, 7);
  }
  start(kTwo);
  ASSERT_TRUE(soon([&] { return world->is_calm(); }));
  EXPECT_EQ(node(kTwo).view().repairs, 0);
  check();
  EXPECT_TRUE(node(kTwo).has_logged("its records differ from the majority's"));
  expect_whole();
  EXPECT_EQ(node(kOne).view().repairs + node(kThree).view().repairs, 0);
}

TEST_F(Healing, ALeaderWhoseSyncsHangHandsOverAndSaysWhy) {
  found(3);
  node(kOne).stalled_until = world->scheduler.now() + 100 * kTimeout;
  EXPECT_TRUE(insert(kTwo, 100));
  wait(10);
  EXPECT_NE(world->leader()->id, kOne);
  EXPECT_THAT(node(kOne).view().problem, HasSubstr("its disk"));
  EXPECT_TRUE(insert(kTwo, 101));
  expect_whole();
}

TEST_F(Healing, ADeposedLeaderThatCutsItsLogOnASlowDiskKeepsWhatFollows) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    found(3, {.seed = seed, .checkpoint_log_bytes = 2 * limits::kKiB});
    node(kOne).disk_latency = kTimeout / 2;
    insert_each(kOne, 100, 110);
    world->network.cut(kOne, kTwo);
    world->network.cut(kOne, kThree);
    ask(kOne, {Change::Kind::kCheck});  // An entry that will be cut.
    insert_each(kTwo, 110, 112);
    world->network.cuts.clear();
    insert_each(kOne, 112, 120);
    world->crash(node(kOne), Crash::kPowerCut);
    start(kOne);
    expect_whole();
    EXPECT_EQ(node(kOne).view().repairs, 0);
  }
}

TEST_F(Healing, ANodeThatComesToLeadAfterASlowWriteKnowsOfAnAddedNode) {
  found(3);
  const NodeId added{4};
  node(kTwo).stalled_until = world->scheduler.now() + 3 * kTimeout;
  world->add_machine(added);
  ask(kOne, {Change::Kind::kAdd, {added, World::address_of(added)}});
  wait(2);
  ask(kOne, {Change::Kind::kTransfer, {kTwo}});
  ASSERT_TRUE(soon([&] { return node(kTwo).view().role == NodeRole::kLeader; }));
  EXPECT_TRUE(node(kTwo).view().members.contains(added));
  start(added);
  expect_whole();
}

TEST_F(Healing, ALeaderWithNoRoomForItsPagesHandsOverAndSaysWhy) {
  found(3);
  node(kOne).full_files = "pages";
  insert_each(kTwo, 100, 200);
  wait(10);
  EXPECT_NE(world->leader()->id, kOne);
  EXPECT_THAT(node(kOne).view().problem, HasSubstr("its disk takes no writes"));
  node(kOne).full_files.clear();
  expect_whole();
}

TEST_F(Healing, ANodeWhoseCheckpointFailsWhileItIsIdleEndsAndComesBack) {
  found(3);
  insert(kOne, 100);
  wait(1);
  node(kTwo).failing_syncs = "pages";
  node(kTwo).has_cause_to_halt = true;
  EXPECT_TRUE(
      soon([&] { return node(kTwo).has_logged("halts: writes are refused until a restart"); }));
  node(kTwo).failing_syncs.clear();
  start(kTwo);
  expect_whole();
}

TEST_F(Healing, ACopyThatFindsTheDiskFullSaysSoAndIsMadeOnceThereIsRoom) {
  found(3);
  kill(kThree);
  insert_each(kOne, 100, 200, 2000);
  node(kThree).disk->lose(std::filesystem::path(World::kDirectory) / "reserve");
  node(kThree).limit_disk(node(kThree).disk->total_bytes() + 50'000);
  start(kThree);
  EXPECT_TRUE(
      soon([&] { return node(kThree).view().problem.contains("No space left on device"); }));
  kill(kThree);
  node(kThree).limit_disk(std::nullopt);
  start(kThree);
  expect_whole();
}

TEST_F(Healing, AWipedNodeIsNeitherAFollowerNorHealthyUntilItsVoteCounts) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    found(3, {.seed = seed});
    insert_each(kOne, 100, 110);
    world->wipe(node(kTwo));
    start(kTwo);
    for (View view; view.role != NodeRole::kFollower; view = node(kTwo).view()) {
      EXPECT_TRUE(view.taken == Time() || !view.problem.empty());
      world->scheduler.run_for(Duration(kTimeout) / 500);
    }
    world->wipe(node(kOne));
    start(kOne);
    expect_whole();
  }
}

TEST_F(Healing, NoFounderIsHealthyBeforeTheFirstLeader) {
  set_up(3);
  start(kOne);
  start(kTwo);
  ASSERT_TRUE(soon([&] { return node(kOne).has_logged("founding a new cluster"); }));
  EXPECT_EQ(world->leader(), nullptr);
  EXPECT_NE(node(kOne).view().problem, "");
  EXPECT_TRUE(soon([&] { return node(kOne).view().problem.empty(); }));
  EXPECT_NE(world->leader(), nullptr);
}

TEST_F(Healing, ACopyFinishesUnderSteadyWritesOrTheLogNamesTheSetting) {
  for (const std::int64_t writes : {300, 1500}) {
    found(3);
    kill(kThree);
    insert_each(kOne, 100, 200);
    node(kThree).copy_time = static_cast<int>(writes) * kTimeout / 4;
    start(kThree);
    ASSERT_TRUE(soon([&] { return node(kThree).has_logged("fetching a copy"); }));
    wait(1);
    node(kThree).copy_time = {};
    insert_each(kOne, 200, 200 + writes);
    expect_whole();
    const std::string& log = node(kThree).log;
    const bool began_again = log.find("received a copy") != log.rfind("received a copy");
    EXPECT_EQ(began_again, writes == 1500);
    EXPECT_EQ(node(kOne).has_logged("raise --checkpoint-log-size"), began_again);
  }
}

TEST_F(Healing, ReadsWriteNothingAndADeposedLeaderAnswersNone) {
  found(3);
  insert(kOne, 1);
  wait(2);
  const auto before = node(kOne).view().committed;
  for (const NodeId id : {kOne, kTwo, kThree}) EXPECT_TRUE(clients->call(id, 1, {}));
  wait(2);
  EXPECT_EQ(node(kOne).view().committed, before);

  world->network.cut(kOne, kTwo);
  world->network.cut(kOne, kThree);
  EXPECT_FALSE(clients->call(kOne, 1, {}));
}

}  // namespace
}  // namespace keyleaf::simulation
