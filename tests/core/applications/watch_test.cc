// Revisions, the history and watches.
#include "core/applications/fixture.h"

namespace keyleaf::testing {
namespace {

using Watching = Application;

Revision plus(Revision revision, std::int64_t more) {
  return Revision{std::to_underlying(revision) + static_cast<std::uint64_t>(more)};
}

TEST_F(Watching, GivesEachChangeInItsRangeAndNothingThatChangedNothing) {
  Watch from_birth = watch({.range = {.prefix = "job/"}});
  db->put("default", "job/1", "a");
  db->put("default", "other");
  must(db->run("default", {Action::kInsertIfAbsent, Key("job/1"), Value{"b"}}));
  db->erase("default", "job/2");
  db->erase("default", "job/1");
  must((*db)->delete_range("default", {.prefix = "o"}));
  db->put("default", "job/3", "c");
  must((*db)->delete_range("default", {}));
  must((*db)->drop_index("default"));
  db->put("default", "job/4");
  EXPECT_THAT(drain(from_birth), ElementsAre("insert job/1 a", "delete job/1", "insert job/3 c",
                                             "delete-range", "drop", HasSubstr("was dropped")));
}

TEST_F(Watching, EveryReadTellsTheRevisionToWatchFrom) {
  const Revision written = put(1);
  Revision seen{};
  std::string value;
  must(db->index("default").search(Key(1), value, seen));
  EXPECT_EQ(seen, written);
  EXPECT_EQ(apply({Action::kSearch, Key(2)}).revision(), written);
  const Snapshot snapshot = must((*db)->snapshot());
  Scan scan = must(db->index("default").scan({}));
  Revision later{};
  must((*db)->create_index("other", {}, {}, &later));
  read_all(scan);
  EXPECT_EQ(scan.revision(), later);
  EXPECT_GT(later, written);
  EXPECT_EQ(snapshot.revision(), written);
}

TEST_F(Watching, ThePresentRecordsComeFirstAndWhatChangesMeanwhileAfter) {
  db->create("hash", {.kind = IndexKind::kHash});
  db->fill("hash", 0, 3000);
  Watch watching = watch({.range = {Key(1000)}, .initial = true}, "hash");
  std::size_t first = 0;
  must(watching.next([&](const WatchEvent& /*event*/) { ++first; }));
  ASSERT_TRUE(watching.is_initial());
  db->erase("hash", 2000);
  db->erase("hash", 5);
  const Lines rest = drain(watching);
  EXPECT_EQ(first + rest.size(), 2001);
  EXPECT_EQ(rest.back(), "delete 2000");
}

TEST_F(Watching, ASecondaryIndexShowsARecordMovingBetweenItsKeys) {
  db->create("base", {.fields = 3});
  db->create("secondary", {.on = "base", .field = 2});
  Watch watching = watch({.range = {Key(10), Key(20)}}, "secondary");
  for (const auto& record :
       {fields({1, 10, 0}), fields({1, 10, 1}), fields({1, 20, 1}), fields({1, 30, 1})})
    db->put("base", 1, record);
  must((*db)->delete_range("base", {}));
  EXPECT_THAT(drain(watching),
              ElementsAre("insert 10", "insert 10 (of several)", "delete 10 (of several)",
                          "insert 20", "delete 20 (of several)", "load"));
}

// etcd-io/etcd#17529
TEST_F(Watching, AStarvedWatchGetsEverythingOrFailsButNeverSkips) {
  for (const std::int64_t writes : {500, 3000}) {
    Watch starved = watch();
    put(0, "first");
    ASSERT_THAT(drain(starved), ElementsAre("insert 0 first"));
    db->fill("default", 0, writes, 1000);
    const Lines lines = drain(starved);
    if (writes == 500) {
      EXPECT_EQ(lines.size(), 500);
    } else {
      EXPECT_THAT(lines, ElementsAre(StartsWith("out of range")));
    }
    EXPECT_LE((*db)->storage_stats().history_bytes, history_bytes + 16 * limits::kKiB);
  }
}

TEST_F(Watching, AnIdleWatchIsNotWokenOrLeftBehindByOtherKeys) {
  put(0);
  Watch idle = watch({.range = {Key(-5), Key(-1)}});
  drain(idle);
  bool is_woken = false;
  idle.notify([&] { is_woken = true; });
  db->fill("default", 0, 3000, 1000);
  EXPECT_FALSE(is_woken);
  put(-1);
  EXPECT_TRUE(is_woken);
  EXPECT_THAT(drain(idle), ElementsAre("insert -1 v"));
  EXPECT_EQ(idle.revision(), (*db)->revision());
}

// etcd-io/etcd#18089
TEST_F(Watching, TheFirstChangeThatIsKeptIsGivenEvenIfItIsADelete) {
  history_bytes = 32 * limits::kKiB;
  restart();
  db->fill("default", 0, 5000);
  const Revision filled = (*db)->revision();
  for (std::int64_t key = 0; key < 5000; ++key) db->erase("default", key);
  const Revision floor = (*db)->storage_stats().history_floor;
  const std::uint64_t first = std::to_underlying(floor) - std::to_underlying(filled);
  ASSERT_TRUE(first > 0 && first < 5000);
  const Lines lines = events_after(floor);
  EXPECT_EQ(lines.size(), 5000 - first);
  EXPECT_EQ(lines.front(), "delete " + std::to_string(first));
  EXPECT_THAT(events_after(plus(floor, -1)), ElementsAre(HasSubstr("no longer kept")));
}

// etcd-io/etcd#15220
TEST_F(Watching, ProgressNeverOvertakesAnEventOfACommitThatComesInParts) {
  Watch watching = watch();
  put(0);
  db->fill("default", 1, 401, 1000);
  const Revision large = (*db)->revision();
  std::size_t visited = 0;
  std::size_t steps = 0;
  for (bool more = true; more; ++steps) {
    more = must(watching.next([&](const WatchEvent& /*event*/) { ++visited; }));
    EXPECT_TRUE(watching.revision() < large || visited == 401) << visited;
  }
  EXPECT_GT(steps, 10);
  EXPECT_EQ(watching.revision(), large);
}

// etcd-io/etcd#20221
TEST_F(Watching, ARevisionOfTheFutureIsRefused) {
  EXPECT_THAT(events_after(plus(put(1), 1)), ElementsAre(HasSubstr("not one of this database")));
}

// etcd-io/etcd#17780
TEST_F(Watching, TheRevisionAndTheHistoryOutliveACompactionAndACrash) {
  const Revision first = put(1);
  db->fill("default", 2, 100, 1000);
  db->erase("default", 1);
  const Revision last = (*db)->revision();
  const Lines lines = events_after(first);
  must((*db)->compact());
  crash();
  EXPECT_EQ((*db)->revision(), last);
  EXPECT_EQ(events_after(first), lines);
  EXPECT_GT(put(1), last);
  EXPECT_EQ(events_after(first).size(), lines.size() + 1);
}

TEST_F(Watching, ARevisionThatAPowerCutLostIsNeverGivenAgain) {
  sync = SyncMode::kNever;
  restart();
  const Revision kept = put(1);
  must((*db)->checkpoint());
  const auto before = disk->after_kill();
  const Revision lost = put(2);
  db.reset();
  disk = before;
  sync = SyncMode::kAlways;
  open();
  EXPECT_GT(put(3), lost);
  crash();
  EXPECT_THAT(events_after(lost), ElementsAre(HasSubstr("not one of this database")));
  EXPECT_THAT(events_after(kept), ElementsAre("insert 3 v"));
}

TEST_F(Watching, ACleanStopWithoutSyncsSkipsNoRevision) {
  sync = SyncMode::kNever;
  restart();
  const Revision last = put(1);
  restart();
  EXPECT_EQ(put(2), plus(last, 1));
}

TEST_F(Watching, AfterARestoreEveryOldRevisionIsRefused) {
  for (int generation = 0; generation < 2; ++generation) {
    const Revision saved = put(1);
    Revision later{};
    restore_a_backup([&] { later = put(2); });
    const Revision restored = (*db)->revision();
    for (std::int64_t key = 0; key < 5; ++key) put(key);
    EXPECT_THAT(events_after(saved), ElementsAre(StartsWith("out of range")));
    EXPECT_THAT(events_after(later), ElementsAre(StartsWith("out of range")));
    EXPECT_EQ(events_after(restored).size(), 5);
  }
}

TEST_F(Watching, ADatabaseInMemoryRefusesTheRevisionsOfAnEarlierOne) {
  db.emplace(Options{.in_memory = true, .environment = background});
  const Revision earlier = put(1);
  pass(1s);
  db.emplace(Options{.in_memory = true, .environment = background});
  EXPECT_GT(put(1), earlier);
  EXPECT_THAT(events_after(earlier), ElementsAre(StartsWith("out of range")));
}

TEST_F(Watching, TheLargestEventIsKeptWhole) {
  history_bytes = 8 * limits::kMiB;
  restart();
  db->create("many", {.duplicates = true});
  const std::string first(limits::kMaxValueBytes, 'a');
  const std::string second(limits::kMaxValueBytes, 'b');
  db->put("many", 1, first);
  must(db->run("many", {Action::kCompareAndSwap, Key(1), Value{second}, Value{first}}));
  restart();
  Mirror mirror("many", {.duplicates = true});
  must(mirror.catch_up(**db));
  EXPECT_TRUE(mirror.rows() == (Rows{{1, second}}));
}

TEST_F(Watching, DamageToTheHistoryCostsNoWriteAndARepairClearsIt) {
  const Revision before = put(1, "only in the history");
  db->fill("default", 1, 100, 1000);
  db.reset();
  damage("only in the history");
  open();
  const Revision later = put(1);
  put(2);
  EXPECT_THAT(events_after(plus(before, -1)), ElementsAre(HasSubstr("lost to damage")));
  EXPECT_THAT(events_after(later), ElementsAre("insert 2 v"));
  EXPECT_THAT(db->problems(), ElementsAre(HasSubstr("only watches need")));
  must((*db)->repair());
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Watching, OneThatIsOpenEndsWhenARepairGivesUpRecords) {
  put(-1, "to be lost");
  db->fill("default", 0, 1000, 100);
  db.reset();
  damage("to be lost");
  open();
  Watch idle = watch();
  EXPECT_THAT(drain(idle), IsEmpty());
  must((*db)->repair());
  EXPECT_THAT(drain(idle), ElementsAre(HasSubstr("no longer kept")));
}

TEST_F(Watching, OneThatCannotBeKeptIsRefusedWithTheReason) {
  put(1);
  EXPECT_THAT(status_of((*db)->watch("missing")), StartsWith("not found"));
  EXPECT_THAT(events_after({}, "missing"), ElementsAre(StartsWith("not found")));
  EXPECT_THAT(status_of((*db)->watch("default", {.after = Revision{1}, .initial = true})),
              HasSubstr("not both"));
  EXPECT_THAT(status_of((*db)->watch("default", {.range = {.prefix = "a"}})),
              HasSubstr("integer keys"));
  std::vector<Watch> all;
  while (all.size() < limits::kMaxWatches) all.push_back(watch());
  EXPECT_THAT(status_of((*db)->watch("default")), HasSubstr("4096 watches"));
  all.clear();
  history_bytes = 0;
  restart();
  put(2);
  EXPECT_THAT(status_of((*db)->watch("default")), HasSubstr("--history-size is 0"));
  EXPECT_EQ((*db)->storage_stats().history_bytes, 0);
}

}  // namespace
}  // namespace keyleaf::testing
