// Bulk loading and compaction, which both build an index out of sight and then put it in place.
#include <gmock/gmock.h>

#include <thread>

#include "core/support/test_database.h"
#include "database/engine.h"

namespace keyleaf::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

Batch records(std::int64_t first, std::int64_t end, std::int64_t step = 1) {
  Batch batch;
  for (std::int64_t key = first; key < end; key += step) {
    batch.add({Action::kInsert, Key(key), Value{TestDatabase::value_of(key)}});
  }
  return batch;
}

class Rebuild : public ::testing::Test {
 protected:
  std::shared_ptr<SimulatedFileSystem> disk = std::make_shared<SimulatedFileSystem>();
  TestDatabase db{on(disk)};
};

TEST_F(Rebuild, ABulkLoadFillsNodesAsAskedWithoutASplit) {
  for (const double fill : {0.5, 0.75, 1.0}) {
    for (const IndexOptions& options :
         {IndexOptions{}, IndexOptions{.order = 41}, IndexOptions{.kind = IndexKind::kBTree}}) {
      db.create("t", options);
      BulkLoad load = must(db->bulk_load("t", fill));
      must(load.add(records(0, 15000)));
      EXPECT_EQ(must(load.commit()), 15000);
      const IndexStats stats = db.index("t").stats();
      EXPECT_NEAR(stats.fill_factor, fill, 0.02);
      EXPECT_EQ(stats.counters.splits, 0);
      must(db->drop_index("t"));
    }
  }
}

TEST_F(Rebuild, ABulkLoadIsInvisibleUntilItCommits) {
  db.create("t");
  const Index handle = db.index("t");
  BulkLoad load = must(db->bulk_load("t"));
  must(load.add(records(0, 9000)));
  must(db->checkpoint());
  must(load.add(records(9000, 10000)));
  EXPECT_THAT(read_all(handle), IsEmpty());
  EXPECT_THAT(db.problems(), IsEmpty());
  {
    const TestDatabase crashed(on(disk->after_kill()));
    EXPECT_EQ(must(crashed->check()).records, 0);
    EXPECT_LT(must(crashed->compact()).disk_bytes_after, 50'000);
  }
  must(load.commit());
  EXPECT_EQ(read_all(handle).size(), 10000);
  EXPECT_EQ(TestDatabase(on(disk->after_power_cut(1))).dump(), db.dump());
  EXPECT_THAT(describe(load.add(records(20000, 20001))), HasSubstr("is over"));
}

TEST_F(Rebuild, ABulkLoadThatIsGivenUpFreesItsPages) {
  const TestDatabase small({.in_memory = true, .cache_bytes = limits::kMiB});
  small.create("t");
  for (int round = 0; round < 20; ++round) must(must(small->bulk_load("t")).add(records(0, 10000)));
  EXPECT_EQ(small->storage_stats().cache_used_bytes, 4096);
}

TEST_F(Rebuild, ABulkLoadRefusesWhatItCannotBuild) {
  db.create("t");
  db.create("hash", {.kind = IndexKind::kHash});
  EXPECT_THAT(status_of(db->bulk_load("hash")), HasSubstr("is a hash"));
  EXPECT_THAT(status_of(db->bulk_load("default")), HasSubstr("create it first"));
  EXPECT_THAT(status_of(db->bulk_load("t", 0.3)), HasSubstr("from 0.5 to 1"));

  BulkLoad load = must(db->bulk_load("t"));
  must(load.add(records(0, 10)));
  EXPECT_THAT(describe(load.add(records(9, 20))), HasSubstr("must ascend, but 9 follows 9"));
  Batch search;
  search.add({Action::kSearch, Key(50)});
  EXPECT_THAT(describe(load.add(search)), HasSubstr("only inserts"));

  db.put("t", 99);
  EXPECT_THAT(status_of(load.commit()), HasSubstr("has records"));
  EXPECT_THAT(status_of(db->bulk_load("t")), HasSubstr("has records"));
  db.erase("t", 99);
  EXPECT_EQ(must(load.commit()), 10);
}

TEST_F(Rebuild, TheNumberOfBulkLoadsIsBounded) {
  db.create("t");
  std::vector<BulkLoad> loads;
  while (loads.size() < limits::kMaxBulkLoads) loads.push_back(must(db->bulk_load("t")));
  EXPECT_THAT(status_of(db->bulk_load("t")), StartsWith("exhausted: 8 bulk loads"));
  loads.pop_back();
  must(must(db->bulk_load("t")).commit());
  EXPECT_THAT(TestDatabase(on(disk->after_kill())).problems(), IsEmpty());
}

TEST(Compaction, AfterDeletingNineInTenTheFilesAreNearAFreshLoadOfTheRest) {
  constexpr std::int64_t kRecords = 60000;
  const std::vector<IndexOptions> kinds{{},
                                        {.lazy_delete = true},
                                        {.storage = Storage::kHeap},
                                        {.duplicates = true},
                                        {.kind = IndexKind::kBTree, .lazy_delete = true},
                                        {.kind = IndexKind::kHash}};
  for (const IndexOptions& options : kinds) {
    const auto used = std::make_shared<SimulatedFileSystem>();
    Options roomy = on(used);
    roomy.cache_bytes = 16 * limits::kMiB;
    roomy.history_bytes = 0;
    const TestDatabase db(roomy);
    db.create("default", options);
    db.fill("default", 0, kRecords);
    must(db->checkpoint());
    for (std::int64_t key = 0; key < kRecords; key += 10) db.erase("default", key + 1, key + 10);
    const CompactReport report = must(db->compact());

    const auto fresh = std::make_shared<SimulatedFileSystem>();
    const TestDatabase reloaded(on(fresh));
    reloaded.create("default", options);
    Answers answers;
    must(reloaded->apply(records(0, kRecords, 10), answers));
    const std::uint64_t fresh_bytes = (reloaded.index("default").stats().pages + 3) * 4096;

    const std::size_t length = used->files().at("db/pages").size();
    EXPECT_LE(length, fresh_bytes * 3 / 2);
    EXPECT_EQ(report.disk_bytes_after, length);
    EXPECT_EQ(TestDatabase(on(used->after_power_cut(1))).dump(), reloaded.dump());
  }
}

TEST_F(Rebuild, CompactionLeavesNoStragglerAtTheEndOfTheFile) {
  // The new copy is the larger, so the blocks that the old one frees are just too few for it.
  const auto roomy_disk = std::make_shared<SimulatedFileSystem>();
  Options options = on(roomy_disk);
  options.cache_bytes = 16 * limits::kMiB;
  options.history_bytes = 32 * limits::kKiB;
  const TestDatabase roomy(options);
  roomy.fill("default", 0, 60000);
  must(roomy->checkpoint());
  const CompactReport report = must(roomy->compact());
  EXPECT_LT(report.disk_bytes_after, report.pages_after * 4096 * 105 / 100);
}

TEST_F(Rebuild, CompactingOneIndexMovesTheOthersPagesDownToo) {
  db.create("gone");
  db.fill("gone", 0, 30000);
  must(db->checkpoint());
  db.fill("default", 0, 3000);
  db.create("tiny");
  must(db->checkpoint());
  must(db->drop_index("gone"));
  const CompactReport report = must(db->compact("tiny"));
  const std::uint64_t history = db->storage_stats().history_bytes;
  EXPECT_LT(report.disk_bytes_after - history, (report.disk_bytes_before - history) / 8);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST(Compaction, ReadsGoOnWhileAnIndexIsRebuilt) {
  auto owned = std::make_unique<database::Engine>(in_memory(), nullptr);
  database::Engine& engine = *owned;
  Database db(std::move(owned));
  Answers answers;
  must(db.apply(records(0, 2000), answers));
  int reads = 0;
  engine.applier().repack(engine.store().catalogue.find("default"), {}, [&] {
    const std::jthread reader([&] { EXPECT_EQ(read_all(must(db.index("default"))).size(), 2000); });
    ++reads;
  });
  EXPECT_GT(reads, 5);
}

TEST_F(Rebuild, CancellingACompactionMidwayChangesNothing) {
  db.fill("default", 0, 30000);
  must(db->checkpoint());
  const std::uint64_t pages = db.index("default").stats().pages;
  const std::stop_source stop;
  disk->set_hook([&, writes = 0](Io io, const std::string& /*file*/) mutable {
    if (io == Io::kWrite && ++writes == 50) stop.request_stop();
    return Verdict::kProceed;
  });
  EXPECT_THAT(status_of(db->compact(std::nullopt, stop.get_token())), StartsWith("cancelled"));
  disk->set_hook({});
  EXPECT_EQ(must(db->check()).pages, pages);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(Rebuild, StorageStatsFollowTheLogAndCheckpoints) {
  db.put("default", 1);
  db.put("default", 2);
  const Snapshot snapshot = must(db->snapshot());
  db.put("default", 3);
  const StorageStats before = db->storage_stats();
  EXPECT_EQ(before.log_syncs, 3);
  EXPECT_GT(before.log_bytes, 0);
  EXPECT_EQ(before.open_snapshots, 1);
  EXPECT_EQ(before.snapshot_bytes, 4096);
  must(db->checkpoint());
  EXPECT_EQ(db->storage_stats().log_bytes, 0);
  EXPECT_EQ(db->storage_stats().checkpoints, 1);
  EXPECT_EQ(db->storage_stats().disk_bytes, disk->files().at("db/pages").size());
}

}  // namespace
}  // namespace keyleaf::testing
