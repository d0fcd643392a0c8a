// A log that is damaged after it was synced.
#include "core/disk_faults/faulty_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr const char* kFirstLog = "db/log-0000000000000001";

class LogDamage : public FaultyDatabase {
 protected:
  // One record for each key.
  void write(std::int64_t first, std::int64_t end, std::size_t value_bytes = 40) {
    for (std::int64_t key = first; key < end; ++key) db->fill("default", key, key + 1, value_bytes);
  }

  std::size_t offset_of(std::int64_t key) const {
    return disk->files().at(kFirstLog).find(TestDatabase::value_of(key));
  }

  std::optional<TestDatabase> db{options()};
};

TEST_F(LogDamage, TheLastRecordIsVouchedForWhenIdleAndMended) {
  write(0, 10);
  background->tick();
  kill(db);
  flip(kFirstLog, offset_of(9));
  EXPECT_THAT(must(check_directory(options())).problems, Contains(HasSubstr(kFirstLog)));
  db.emplace(options());
  EXPECT_THAT(events, Contains(HasSubstr("has been mended")));
  EXPECT_EQ(read_all(db->index("default")).size(), 10);
}

TEST_F(LogDamage, OneBlockOfEachStripeIsMendedHoweverTheParityWasBuiltUp) {
  for (std::int64_t key = 0; key < 60; ++key) {
    write(key, key + 1, static_cast<std::size_t>(key * key * 29 + 40));
    if (key % 3 == 2) background->tick();
  }
  const Dump before = db->dump();
  kill(db);
  const std::size_t size = disk->files().at(kFirstLog).size();
  ASSERT_GT(size, limits::kMiB + 2 * kBlockBytes);
  flip(kFirstLog, 70'000);
  flip(kFirstLog, size - 1);
  EXPECT_TRUE(TestDatabase(options()).dump() == before);
}

TEST_F(LogDamage, WhatWasNeverSyncedIsNotVouchedFor) {
  db.reset();
  Options lazy = options();
  lazy.sync = SyncMode::kNever;
  db.emplace(lazy);
  write(0, 200);
  background->tick();
  background->tick();
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    EXPECT_THAT(TestDatabase(on(disk->after_power_cut(seed))).problems(), IsEmpty());
  }
}

TEST_F(LogDamage, WithoutParityTheRecordIsSkippedAndTheLossShows) {
  write(0, 10);
  kill(db);
  const auto killed = disk;
  const std::size_t end = offset_of(5);
  for (std::size_t offset = offset_of(4); offset < end; offset += 3) {
    disk = killed->after_kill();
    flip(kFirstLog, offset);
    EXPECT_THAT(must(check_directory(options())).problems, ElementsAre(HasSubstr(kFirstLog)));
    const TestDatabase opened(options());
    EXPECT_THAT(opened.problems(), ElementsAre(HasSubstr("may lack 1 writes")));
    EXPECT_EQ(save(opened.index("default")).rows.size(), 9) << offset;
    must(opened->repair());
    opened.put("default", 10);
  }
}

TEST_F(LogDamage, ALossAtTheEndShowsEvenIfTheFirstStartIsCutShort) {
  write(0, 300);
  background->tick();
  background->tick();
  kill(db);
  disk->overwrite(kFirstLog, disk->files().at(kFirstLog).substr(0, offset_of(100)));
  std::size_t starts = 0;
  const auto expect_loss = [&](const std::shared_ptr<SimulatedFileSystem>& image) {
    const TestDatabase opened(on(image));
    EXPECT_THAT(opened.problems(), ElementsAre(HasSubstr("may lack 200 writes")));
    EXPECT_EQ(save(opened.index("default")).rows.size(), 100);
  };
  disk->set_hook([&](Io io, const std::string& /*file*/) {
    if (io != Io::kRead) expect_loss(disk->after_power_cut(++starts));
    return Verdict::kProceed;
  });
  expect_loss(disk);
  disk->set_hook({});
  EXPECT_GT(starts, 10);
}

TEST_F(LogDamage, TheLossOfAnIndexsOnlyRecordShowsToo) {
  write(0, 1, 9000);
  background->tick();
  kill(db);
  for (const std::size_t offset : {4000U, 4200U}) flip(kFirstLog, offset);
  db.emplace(options());
  std::string value;
  EXPECT_THAT(status_of(db->index("default").search(Key(0), value)), HasSubstr("is quarantined"));
}

TEST_F(LogDamage, ABadSectorThatNoParityCoversIsNotTakenForATear) {
  write(0, 100);
  kill(db);
  disk->spoil_sector(kFirstLog, offset_of(99));
  EXPECT_THAT(TestDatabase(options()).problems(), ElementsAre(HasSubstr("is quarantined")));
}

TEST_F(LogDamage, ReadsThatFailForAWhileOverwriteNothing) {
  write(0, 10);
  kill(db);
  disk->set_hook([has_synced = false](Io io, const std::string& file) mutable {
    has_synced = has_synced || io == Io::kSync;
    return !has_synced && io == Io::kRead && file != "pages" ? Verdict::kIoError
                                                             : Verdict::kProceed;
  });
  EXPECT_EQ(read_all(TestDatabase(options()).index("default")).size(), 10);
}

TEST_F(LogDamage, ATornTailIsAWarningOfTheCheckBeforeAndAfterTheStart) {
  write(0, 10);
  kill(db);
  flip(kFirstLog, offset_of(9));
  const CheckReport offline = must(check_directory(options()));
  EXPECT_THAT(offline.problems, IsEmpty());
  EXPECT_THAT(offline.warnings, ElementsAre(HasSubstr("will drop")));
  EXPECT_THAT(must(TestDatabase(options())->check()).warnings, ElementsAre(HasSubstr("dropped")));
}

TEST_F(LogDamage, ADeletedLogIsReplacedByACheckpoint) {
  for (const bool is_empty : {false, true}) {
    if (!is_empty) write(0, 10);
    for (const auto& [name, contents] : disk->files()) {
      if (name != kPagesFile) disk->lose(name);
    }
    background->tick();
    EXPECT_THAT(std::exchange(events, {}), Contains(HasSubstr("a checkpoint has replaced it")));
    EXPECT_EQ(read_all(TestDatabase(on(disk->after_power_cut(1))).index("default")).size(), 10);
    EXPECT_TRUE(disk->files().contains("db/reserve"));
  }
}

TEST_F(LogDamage, ALongRecoveryTellsItsProgress) {
  write(0, 2000, 500);
  kill(db);
  disk->set_hook([this](Io /*io*/, const std::string& /*file*/) {
    background->advance(std::chrono::milliseconds(100));
    return Verdict::kProceed;
  });
  db.emplace(options());
  EXPECT_THAT(events,
              Contains(::testing::MatchesRegex("recovering: [1-9][0-9]* of [1-9][0-9]* bytes.*")));
}

}  // namespace
}  // namespace keyleaf::testing
