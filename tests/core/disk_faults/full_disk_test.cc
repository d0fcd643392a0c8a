// A full disk, and the way out of it with no room added from outside.
#include <fmt/core.h>

#include "core/disk_faults/faulty_database.h"
#include "core/support/workload.h"

namespace keyleaf::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

constexpr std::size_t kLargeValue = 900;

class FullDisk : public FaultyDatabase {
 protected:
  FullDisk() { history_bytes = 128 * limits::kKiB; }

  // As another program would.
  void fill_disk() { disk->set_capacity(capacity = disk->total_bytes()); }

  void restart(const std::shared_ptr<SimulatedFileSystem>& image, const Options& given) {
    disk->set_hook({});
    const auto old = std::exchange(disk, image);
    db.reset();
    disk->set_capacity(capacity);
    Options moved = given;
    moved.file_system = disk;
    db.emplace(moved);
  }

  // Returns how many were taken.
  std::int64_t insert_until_refused(std::string_view name) {
    std::int64_t stored = 0;
    while (db->try_put(name, stored, std::string(kLargeValue, 'v'))) ++stored;
    return stored;
  }

  // Returns the batch that did it.
  Batch load_records() {
    db->create("records", {.fields = 2});
    Batch batch;
    batch.use_index("records");
    for (std::int32_t key = 0; key < 16'000; ++key) {
      batch.add({Action::kInsert, Key(key), Value{fields({key, -key})}});
    }
    Answers answers;
    must((*db)->apply(batch, answers));
    return batch;
  }

  // The work follows a checkpoint of those records, and only its log survives a kill.
  void start_without_room_after(const std::function<void()>& work) {
    db.emplace(options());
    load_records();
    must((*db)->checkpoint());
    work();
    kill(db);
    const std::size_t checkpointed = 200 * kBlockBytes;
    disk->overwrite(kPagesFile, disk->files().at(kPagesFile).substr(0, checkpointed));
    fill_disk();
    db.emplace(options());
  }

  // Fills the disk at one step of a workload, and returns whether there was such a step.
  bool run_and_fill_at(std::size_t target, Workload& workload) {
    std::size_t steps = 0;
    disk->set_hook([&](Io io, const std::string& /*file*/) {
      if (io != Io::kRead && steps++ == target) fill_disk();
      return Verdict::kProceed;
    });
    for (int command = 0; command < 27; ++command) {
      workload.step(*db, 90);
      if (command == 15) std::ignore = (*db)->checkpoint();
      if (command == 18) std::ignore = (*db)->compact();
      if (command % 6 == 5) background->tick();
    }
    disk->set_hook({});
    return steps > target;
  }

  void fill_at_every_step(bool makes_holes) {
    disk->set_makes_holes(makes_holes);
    db.emplace(options());
    db->create("spare");
    db->fill("spare", 0, 700, kLargeValue);
    db.reset();
    const auto prepared = disk;
    std::size_t target = 0;
    for (;; ++target) {
      SCOPED_TRACE(fmt::format("filled at step {}", target));
      capacity = std::numeric_limits<std::size_t>::max();
      restart(prepared->after_kill(), options());
      Workload workload(1);
      if (!run_and_fill_at(target, workload)) break;
      if (target % 3 == 1) restart(disk->after_kill(), options());
      if (target % 3 == 2) restart(disk->after_power_cut(target), options());
      ASSERT_NO_FATAL_FAILURE(expect_a_way_out(workload, target % 2 == 0));
    }
    EXPECT_GT(target, 400);
  }

  void expect_a_way_out(const Workload& workload, bool by_dropping) {
    ASSERT_EQ(by_dropping ? status_of((*db)->drop_index("spare"))
                          : status_of((*db)->delete_range("spare", {})),
              "ok");
    ASSERT_EQ(status_of(db->try_put("default", 1, "back at work")), "ok");
    ASSERT_EQ(describe((*db)->health()), "ok");
    ASSERT_THAT(db->problems(), IsEmpty());
    Dump found = db->dump();
    found.erase("spare");
    found.erase("default");
    ASSERT_TRUE(workload.allows(found));
  }

  std::size_t capacity = 0;
  std::optional<TestDatabase> db;
};

TEST_F(FullDisk, AtAnyStepOfAWorkloadCanBeLeft) { fill_at_every_step(true); }

TEST_F(FullDisk, AtAnyStepCanBeLeftWhereFilesCannotHaveHoles) { fill_at_every_step(false); }

TEST_F(FullDisk, RefusesOnlyWhatAddsDataAndOnlyOnceTheSpaceIsReallyUsed) {
  disk->set_capacity(capacity = 4 * limits::kMiB);
  db.emplace(options());
  const std::int64_t stored = insert_until_refused("default");
  EXPECT_GT(static_cast<std::size_t>(stored) * kLargeValue, (capacity - history_bytes) * 3 / 4);
  EXPECT_THAT(describe((*db)->health()),
              AllOf(StartsWith("exhausted"), HasSubstr("`drop` and deletes still work")));
  EXPECT_TRUE((*db)->storage_stats().disk_full);
  EXPECT_THAT(status_of((*db)->create_index("more", {})), StartsWith("exhausted"));

  restart(disk->after_kill(), options());
  EXPECT_EQ(read_all(db->index("default")).size(), stored);
  db->erase("default", 0, 500);
  background->tick();
  EXPECT_EQ(describe((*db)->health()), "ok");
  EXPECT_GT(insert_until_refused("default"), 400);
}

// The dirty pages are many times the reserve's margin, and must be written before anything is free.
TEST_F(FullDisk, CanBeLeftWithALargeCacheFullOfChanges) {
  Options large = options();
  large.cache_bytes = 16 * limits::kMiB;
  db.emplace(large);
  db->create("spare");
  db->fill("spare", 0, 2000, kLargeValue);
  db->fill("default", 0, 8000, kLargeValue);
  must((*db)->checkpoint());
  db->fill("default", 0, 8000, kLargeValue + 1);
  fill_disk();
  for (const bool crashes : {false, true}) {
    const auto image = disk->after_kill();
    if (!crashes) must((*db)->drop_index("spare"));
    if (crashes) restart(image, options());
    db->put("default", -1);
    EXPECT_EQ(db->get("default", 7999), TestDatabase::value_of(7999, kLargeValue + 1));
  }
}

TEST_F(FullDisk, AWorkThatFindsNoRoomIsUndoneAndOthersGoOn) {
  db.emplace(options());
  const Batch batch = load_records();
  Answers answers;
  must((*db)->checkpoint());
  const Dump before = db->dump();
  disk->set_capacity(disk->total_bytes() + 20 * kBlockBytes);

  const auto expect_undone = [&](const std::string& status) {
    EXPECT_THAT(status, AllOf(StartsWith("exhausted"), HasSubstr("no room")));
    EXPECT_TRUE(db->dump() == before);
    EXPECT_THAT(db->problems(), IsEmpty());
    db->put("records", 0, fields({0, 0}));
    EXPECT_TRUE(TestDatabase(on(disk->after_kill())).dump() == before);
  };
  expect_undone(status_of((*db)->compact()));
  expect_undone(status_of((*db)->create_index("by-field", {.on = "records", .field = 2})));
  expect_undone(status_of((*db)->apply(batch, answers)));
}

TEST_F(FullDisk, AStartLeavesASecondaryIndexUnbuiltRatherThanFail) {
  start_without_room_after(
      [&] { db->create("by-field", {.order = 3, .on = "records", .field = 2}); });
  EXPECT_THAT(db->problems(), ElementsAre(HasSubstr("found no room to be built")));
  EXPECT_THAT(status_of(db->try_put("records", 0, fields({0, 0}))), HasSubstr("by-field"));

  const auto roomy = disk->after_kill();
  must((*db)->drop_index("by-field"));
  db->put("records", 0, fields({0, 0}));
  const TestDatabase repaired(on(roomy));
  EXPECT_EQ(must(repaired->repair()).losses.records, 0);
  EXPECT_EQ(read_all(repaired.index("by-field")).size(), 16'000);
}

TEST_F(FullDisk, AWriteThatAnUnbuiltUniqueIndexMayHaveRefusedIsNotTakenInSilence) {
  start_without_room_after([&] {
    db->create("by-field", {.order = 3, .on = "records", .field = 2, .unique = true});
    EXPECT_EQ(must(db->try_put("records", 1, fields({1, -2}))), Outcome::kNotUnique);
  });
  EXPECT_THAT(status_of(db->run("records", {Action::kSearch, Key(1)})), HasSubstr("quarantined"));
  must((*db)->drop_index("by-field"));
  must((*db)->repair());
  EXPECT_EQ(read_all(db->index("records")).size(), 16'000);
}

TEST_F(FullDisk, ATransactionThatCheckedAnUnbuiltIndexIsNotLostInSilence) {
  start_without_room_after([&] {
    db->create("orders");
    db->create("by-field", {.order = 3, .on = "records", .field = 2});
    Transaction transaction{{KeyCheck{"by-field", Key(-2), Presence::kPresent}}};
    transaction.operations.use_index("orders");
    transaction.operations.add({Action::kInsert, Key(1), Value{"paid"}});
    TransactionResult result;
    must((*db)->apply(transaction, result));
    EXPECT_TRUE(result.committed());
  });
  EXPECT_THAT(status_of(db->run("orders", {Action::kSearch, Key(1)})), HasSubstr("quarantined"));
  EXPECT_EQ(read_all(db->index("records")).size(), 16'000);
}

TEST_F(FullDisk, ADeleteThatNeedsMoreThanTheReserveCanBeMadeInParts) {
  db.emplace(options());
  db->fill("default", 0, 4000, kLargeValue);
  must((*db)->checkpoint());
  fill_disk();
  // One record of each leaf: no page becomes free.
  Batch scattered;
  for (std::int64_t key = 0; key < 4000; key += 4) scattered.add({Action::kDelete, Key(key)});
  Answers answers;
  EXPECT_THAT(describe((*db)->apply(scattered, answers)), HasSubstr("delete less at a time"));
  EXPECT_EQ(db->index("default").info().records, 4000);
  for (std::int64_t key = 0; key < 4000; key += 4) db->erase("default", key);
  EXPECT_EQ(db->index("default").info().records, 3000);
}

TEST_F(FullDisk, WithoutAReserveAndWithASmallerCacheItStillStartsAndCanDrop) {
  Options large = options();
  large.cache_bytes = 32 * limits::kMiB;
  db.emplace(large);
  db->create("spare");
  db->fill("spare", 0, 1000, kLargeValue);
  must((*db)->checkpoint());
  db->fill("default", 0, 20'000, kLargeValue);
  const auto image = disk->after_kill();
  image->lose("db/reserve");
  capacity = image->total_bytes() + 32 * kBlockBytes;
  restart(image, options());
  EXPECT_EQ(read_all(db->index("default")).size(), 20'000);
  EXPECT_THAT(describe((*db)->health()), StartsWith("exhausted"));
  disk->set_capacity(capacity + 100);  // As the last block of a real log has to spare.
  must((*db)->drop_index("default"));
  db->put("spare", 1);
  EXPECT_THAT(events, ::testing::Contains(HasSubstr("gave up the history")));
}

}  // namespace
}  // namespace keyleaf::testing
