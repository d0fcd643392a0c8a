// What a damaged page does to requests, and the ways out of it.
#include "core/disk_faults/faulty_database.h"
#include "keyleaf/backup.h"

namespace keyleaf::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

class Damage : public FaultyDatabase {
 protected:
  void SetUp() override {
    db.emplace(options());
    db->create("t");
    db->fill("t", 0, 1000);
    db->create("other");
    db->put("other", 1, "safe");
    db.reset();
    db.emplace(options());
  }

  // The leaf of key 500 rots under a write that only the log holds.
  void lose_a_leaf_at_a_start() {
    db->put("t", 500, "logged");
    kill(db);
    damage(TestDatabase::value_of(500));
    db.emplace(options());
  }

  // The other tests of restoring are with those of backups.
  static Dump restored(Backup& backup) {
    std::string file;
    std::string piece;
    for (bool more = true; more; file += piece) more = must(backup.next(piece));
    const auto fresh = std::make_shared<SimulatedFileSystem>();
    fresh->put("backups/file", file);
    must(restore("backups/file", on(fresh)));
    return TestDatabase(on(fresh)).dump();
  }

  std::optional<TestDatabase> db;
};

TEST_F(Damage, ABatchThatMeetsItHalfwayChangesNothingInAnyIndex) {
  db->put("t", -1, std::string(6000, 'x') + "the end of a large value");
  db.reset();
  damage("the end of a large value");
  db.emplace(options());
  db->put("t", 2, "dirty");
  const Snapshot before = must((*db)->snapshot());

  Batch batch;
  batch.use_index("other");
  batch.add({Action::kInsert, Key(1), Value{"changed"}});
  batch.use_index("t");
  for (std::int64_t key = 0; key < 900; ++key) batch.add({Action::kDelete, Key(key)});
  for (std::int64_t key = 2000; key < 4000; ++key)
    batch.add({Action::kInsert, Key(key), Value{"v"}});
  batch.add({Action::kInsert, Key(-1), Value{"small"}});
  Answers answers;
  EXPECT_THAT(describe((*db)->apply(batch, answers)), StartsWith("data loss"));

  EXPECT_EQ(describe((*db)->health()), "ok");
  EXPECT_EQ(db->get("other", 1), "safe");
  EXPECT_EQ(db->get("t", 2), "dirty");
  EXPECT_EQ(save(db->index("t")).rows, save(must(before.index("t"))).rows);
  EXPECT_THAT(db->problems(), ElementsAre(HasSubstr("fails its checksum")));
  db->put("t", 3, "later");
  const TestDatabase recovered(on(disk->after_kill()));
  EXPECT_EQ(recovered.get("other", 1), "safe");
  EXPECT_EQ(recovered.get("t", 3), "later");
}

TEST_F(Damage, ARangeDeleteThatMeetsItChangesNothing) {
  damage(TestDatabase::value_of(500));
  EXPECT_THAT(status_of((*db)->delete_range("t", {Key(100), Key(900)})), StartsWith("data loss"));
  EXPECT_EQ(db->get("t", 100), TestDatabase::value_of(100));
  EXPECT_EQ(db->index("t").info().records, 1000);
  EXPECT_EQ(must((*db)->delete_range("t", {Key(100), Key(199)})), 100);
}

TEST_F(Damage, ADumpSaysWhatItSkippedAndWhere) {
  damage(TestDatabase::value_of(500));
  const auto [rows, losses] = save(db->index("t"));
  const auto gap = std::ranges::adjacent_find(rows, [](const Row& a, const Row& b) {
    return std::get<0>(a.first) + 1 != std::get<0>(b.first);
  });
  ASSERT_NE(gap, rows.end());
  EXPECT_EQ(losses.records, 1000 - rows.size());
  EXPECT_THAT(
      losses.problems,
      ElementsAre(HasSubstr("fails its checksum"),
                  "records are missing after key " + std::to_string(std::get<0>(gap[0].first)),
                  "records are missing before key " + std::to_string(std::get<0>(gap[1].first))));
  EXPECT_THAT(status_of(db->index("t").scan({.reverse = true, .skip_damaged = true})),
              StartsWith("invalid"));
}

TEST_F(Damage, ABackupCanLeaveItOutOrTakeAnotherIndex) {
  damage(TestDatabase::value_of(500));
  const Snapshot snapshot = must((*db)->snapshot());
  Backup whole(snapshot);
  EXPECT_THROW(restored(whole), std::runtime_error);

  Backup one(snapshot, {.index = "other"});
  EXPECT_EQ(restored(one), (Dump{{"other", {{1, "safe"}}}}));
  Backup missing(snapshot, {.index = "nothing"});
  std::string piece;
  EXPECT_THAT(status_of(missing.next(piece)), StartsWith("not found"));

  Backup rest(snapshot, {.skip_damaged = true});
  const Saved saved = save(db->index("t"));
  EXPECT_EQ(restored(rest), (Dump{{"other", {{1, "safe"}}}, {"t", saved.rows}}));
  EXPECT_EQ(rest.losses().records, saved.losses.records);
  EXPECT_THAT(rest.losses().problems, Contains(StartsWith("index \"t\": ")));
}

TEST_F(Damage, ALossAtAStartIsNeverTakenForAnAbsentKeyUntilARepairAcceptsIt) {
  lose_a_leaf_at_a_start();
  EXPECT_THAT(events, Contains(HasSubstr("is quarantined")));
  for (int start = 0; start < 2; ++start) {
    std::string value;
    EXPECT_THAT(status_of(db->index("t").search(Key(501), value)), HasSubstr("is quarantined"));
    EXPECT_THAT(status_of(db->try_put("t", 1, "v")), HasSubstr("is quarantined"));
    EXPECT_THAT(status_of((*db)->compact("t")), HasSubstr("is quarantined"));
    EXPECT_THAT(db->problems(), ElementsAre(HasSubstr("is quarantined")));
    EXPECT_EQ((*db)->storage_stats().quarantined_indexes, 1);
    db->put("other", 2);
    db.reset();
    EXPECT_THAT(must(check_directory(options())).problems,
                ElementsAre(HasSubstr("is quarantined")));
    db.emplace(options());
  }

  const Saved saved = save(db->index("t"));
  EXPECT_THAT(saved.rows, Contains(Row{500, "logged"}));
  const RepairReport report = must((*db)->repair("t"));
  EXPECT_EQ(report.rebuilt_indexes, 0) << "the start has done that";
  EXPECT_EQ(report.losses.records, saved.losses.records);
  db->put("t", 1, TestDatabase::value_of(1));
  EXPECT_EQ(read_all(TestDatabase(on(disk->after_power_cut(1))).index("t")), saved.rows);
}

TEST_F(Damage, ARepairThatIsCutShortLeavesItsLossesForTheNextToReport) {
  db->create("z");
  db->fill("z", 2000, 30'000);
  db.reset();
  damage(TestDatabase::value_of(500));
  damage(TestDatabase::value_of(2500));
  db.emplace(options());
  const std::uint64_t lost =
      save(db->index("t")).losses.records + save(db->index("z")).losses.records;
  const std::stop_source stop;
  disk->set_hook([&](Io /*io*/, const std::string& /*file*/) {
    if (db->index("t").info().records < 1000) stop.request_stop();
    return Verdict::kProceed;
  });
  EXPECT_THAT(status_of((*db)->repair(std::nullopt, stop.get_token())), StartsWith("cancelled"));
  disk->set_hook({});
  std::string value;
  EXPECT_THAT(status_of(db->index("t").search(Key(500), value)), HasSubstr("is quarantined"));
  EXPECT_EQ(must((*db)->repair()).losses.records, lost);
}

// The headers can still be read, as they may be from the system's cache.
TEST_F(Damage, AnOutageDuringAStartCostsNothing) {
  db->put("t", 500, "logged");
  kill(db);
  const auto killed = disk;
  for (const bool ends_by_itself : {false, true}) {
    disk = killed->after_kill();
    disk->set_hook([&, syncs = 0, reads = 0](Io io, const std::string& file) mutable {
      if (io == Io::kSync && ++syncs > 2)
        return ends_by_itself ? Verdict::kProceed : Verdict::kIoError;
      const bool is_out = syncs == 2 && io == Io::kRead && file == "pages" && ++reads % 4 != 0;
      return is_out ? Verdict::kIoError : Verdict::kProceed;
    });
    EXPECT_THAT(status_of(Database::open(options())), StartsWith("unavailable"));
    disk->set_hook({});
    EXPECT_EQ(read_all(TestDatabase(options()).index("t")).size(), 1000);
  }
}

TEST_F(Damage, APageThatFailedOnlyOnceIsForgottenByTheScrub) {
  const std::string intact = disk->files().at(kPagesFile);
  damage(TestDatabase::value_of(500));
  EXPECT_THAT(db->problems(), ElementsAre(HasSubstr("fails its checksum")));
  disk->overwrite(kPagesFile, intact);
  EXPECT_EQ(must((*db)->scrub()), 0);
  EXPECT_EQ((*db)->storage_stats().damaged_pages, 0);
}

TEST_F(Damage, ARepairLeavesSoundIndexesAlone) {
  const RepairReport report = must((*db)->repair());
  EXPECT_EQ(report.rebuilt_indexes + report.mended_blocks, 0);
  EXPECT_THAT(report.losses.problems, IsEmpty());
  EXPECT_THAT(status_of((*db)->repair("nothing")), StartsWith("not found"));
}

TEST_F(Damage, ADiskThatCannotBeReadAtAllIsNotTakenForDamage) {
  db->put("t", 500, "logged");
  kill(db);
  // After the headers and the manifest.
  disk->set_hook([replaying = false](Io io, const std::string& file) mutable {
    replaying = replaying || io == Io::kSync;
    return replaying && io == Io::kRead && file == "pages" ? Verdict::kIoError : Verdict::kProceed;
  });
  EXPECT_THAT(status_of(Database::open(options())), StartsWith("unavailable"));
  disk->set_hook({});
  EXPECT_EQ(read_all(TestDatabase(options()).index("t")).size(), 1000);
}

TEST_F(Damage, ABulkLoadIsReplayedThoughALostRecordChangedACondition) {
  must(db->run("other", {Action::kInsertIfAbsent, Key(1), Value{"refused"}}));
  must(db->run("other", {.action = Action::kDeleteIfEqual, .key = Key(1), .expected = {"safe"}}));
  {
    BulkLoad load = must((*db)->bulk_load("other"));
    Batch sorted;
    sorted.add({Action::kInsert, Key(7), Value{"loaded"}});
    must(load.add(sorted));
    must(load.commit());
  }
  kill(db);
  damage("safe");
  EXPECT_EQ(read_all(TestDatabase(options()).index("other")), (Rows{{7, "loaded"}}));
}

TEST_F(Damage, ADeletedPageFileIsNoticedWhileABackupCanStillSaveTheData) {
  const Dump before = db->dump();
  disk->lose(kPagesFile);
  EXPECT_THAT(db->problems(), ElementsAre(HasSubstr("has been deleted")));
  background->tick();
  EXPECT_THAT(describe((*db)->health()), HasSubstr("take a backup now"));
  EXPECT_THAT(status_of(db->try_put("t", 1, "v")), StartsWith("unavailable"));
  Backup backup(must((*db)->snapshot()));
  EXPECT_EQ(restored(backup), before);
}

}  // namespace
}  // namespace keyleaf::testing
