#include <gmock/gmock.h>

#include "core/support/test_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

// Reads one record, which fixes the scan's moment.
Scan start_scan(const Index& index) {
  Scan scan = must(index.scan({.any_order = true}));
  must(scan.next([](Key /*key*/, Value /*value*/) { return false; }));
  return scan;
}

TEST(Snapshot, ScanKeepsItsMomentWhileLeavesMerge) {
  const TestDatabase db(on(std::make_shared<SimulatedFileSystem>()));
  db.fill("default", 0, 20000);
  Rows expected = read_all(db.index("default"));
  expected.erase(expected.begin());
  Scan scan = start_scan(db.index("default"));
  db.erase("default", 10, 19990);
  db.fill("default", 50000, 60000);  // Reuses the pages.
  must(db->checkpoint());
  EXPECT_EQ(read_all(scan), expected);
}

TEST(Snapshot, HashScanKeepsItsMomentWhileBucketsSplit) {
  const TestDatabase db;
  db.create("h", {.kind = IndexKind::kHash});
  db.fill("h", 0, 3000);
  Scan scan = start_scan(db.index("h"));
  db.fill("h", 3000, 30000);
  EXPECT_EQ(read_all(scan).size(), 2999);
}

TEST(Snapshot, SeesAllIndexesAtOneMomentEvenAfterADrop) {
  const TestDatabase db;
  db.create("a");
  db.create("b");
  db.put("a", 1, "old a");
  db.put("b", 1, "old b");
  const Snapshot snapshot = must(db->snapshot());
  db.put("a", 1, "new");
  must(db->drop_index("b"));
  db.create("c");

  Batch batch;
  for (const char* name : {"a", "b", "default"}) {
    batch.use_index(name);
    batch.add({Action::kSearch, Key(1)});
  }
  Answers answers;
  must(snapshot.read(batch, answers));
  EXPECT_EQ(answers[0].value->bytes, "old a");
  EXPECT_EQ(answers[1].value->bytes, "old b");
  EXPECT_EQ(answers[2].outcome, Outcome::kNotFound);
  EXPECT_THAT(status_of(snapshot.index("c")), StartsWith("not found"));
  batch.add({Action::kDelete, Key(1)});
  EXPECT_THAT(status_of(snapshot.read(batch, answers)), HasSubstr("cannot be written to"));
}

TEST(Snapshot, EachOfManyKeepsItsOwnVersionWhateverOrderTheyCloseIn) {
  const TestDatabase db;
  std::map<int, Snapshot> snapshots;
  for (int moment = 0; moment < 12; ++moment) {
    if (moment % 2 == 0) db.put("default", 1, std::to_string(moment));
    snapshots.emplace(moment, must(db->snapshot()));
  }
  for (const int closed : {5, 11, 0, 3, 8, 2, 10, 7}) {
    snapshots.erase(closed);
    for (const auto& [moment, snapshot] : snapshots) {
      EXPECT_EQ(read_all(must(snapshot.index("default")))[0].second,
                std::to_string(moment / 2 * 2));
    }
  }
}

TEST(Snapshot, TheOldestExpiresWhenVersionsOutgrowTheirBound) {
  const TestDatabase db({.in_memory = true, .snapshot_bytes = 100 * limits::kKiB});
  db.fill("default", 0, 10000);
  const Index old = must(must(db->snapshot()).index("default"));
  db.fill("default", 0, 1500);
  const Index young = must(must(db->snapshot()).index("default"));
  db.fill("default", 5000, 6000);
  std::string value;
  EXPECT_THAT(status_of(old.search(Key(1), value)),
              StartsWith("aborted: the snapshot has expired"));
  EXPECT_TRUE(must(young.search(Key(1), value)));
}

TEST(Snapshot, OneThatKeepsNoOldPageOutlivesAYoungerOneThatDoes) {
  const TestDatabase db({.in_memory = true, .snapshot_bytes = 16 * limits::kKiB});
  db.create("busy");
  db.fill("busy", 0, 10000);
  db.fill("default", 0, 2000);
  Scan scan = start_scan(db.index("default"));
  const Index young = must(must(db->snapshot()).index("busy"));
  db.fill("busy", 0, 10000);
  std::string value;
  EXPECT_THAT(status_of(young.search(Key(1), value)), StartsWith("aborted"));
  EXPECT_EQ(read_all(scan).size(), 1999);
}

TEST(Snapshot, AScanCostsOtherIndexesNoVersions) {
  const TestDatabase db({.in_memory = true, .snapshot_bytes = 16 * limits::kKiB});
  db.create("busy");
  db.fill("busy", 0, 10000);
  db.fill("default", 0, 2000);
  Scan scan = start_scan(db.index("default"));
  db.fill("busy", 0, 10000);
  EXPECT_EQ(read_all(scan).size(), 1999);
}

TEST(Snapshot, VersionsGoWithTheirLastSnapshot) {
  // Leaked versions would fill this store many times over.
  const TestDatabase db({.in_memory = true, .cache_bytes = 2 * limits::kMiB});
  db.fill("default", 0, 5000);
  for (int round = 0; round < 50; ++round) {
    const Snapshot snapshot = must(db->snapshot());
    db.fill("default", 0, 5000);
    ASSERT_EQ(read_all(must(snapshot.index("default"))).size(), 5000);
  }
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST(Snapshot, TheirNumberIsBounded) {
  const TestDatabase db;
  std::vector<Snapshot> open;
  while (open.size() < limits::kMaxSnapshots) open.push_back(must(db->snapshot()));
  EXPECT_THAT(status_of(db->snapshot()), StartsWith("exhausted: 1024 snapshots"));
  open.pop_back();
  EXPECT_EQ(status_of(db->snapshot()), "ok");
}

TEST(Check, StopsWhenAsked) {
  const TestDatabase db;
  db.fill("default", 0, 10);
  const std::stop_source stop;
  stop.request_stop();
  EXPECT_THAT(status_of(db->check(std::nullopt, stop.get_token())), StartsWith("cancelled"));
}

}  // namespace
}  // namespace keyleaf::testing
