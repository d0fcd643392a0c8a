// The commit path's promises, and what recovery makes of a torn or missing log.
#include <gmock/gmock.h>

#include <atomic>
#include <deque>
#include <future>
#include <latch>

#include "core/support/test_database.h"
#include "support/process.h"

namespace keyleaf::testing {
namespace {

using ::testing::Each;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

constexpr const char* kLog = "db/log-0000000000000001";

// Submits inserts without waiting for them.
class Writers {
 public:
  explicit Writers(const TestDatabase& db) : db_(db) {}

  void insert(std::int64_t key, std::size_t value_bytes = 1) {
    Write& write = writes_.emplace_back();
    write.batch.add({Action::kInsert, Key(key), Value{std::string(value_bytes, 'v')}});
    std::promise<std::string> promise;
    write.status = promise.get_future();
    db_->submit(write.batch, write.answers,
                [this, promise = std::move(promise)](const Result<>& result) mutable {
                  ++answered;
                  promise.set_value(describe(result));
                });
  }

  std::vector<std::string> wait() {
    std::vector<std::string> statuses;
    statuses.reserve(writes_.size());
    for (Write& write : writes_) statuses.push_back(write.status.get());
    return statuses;
  }

  std::atomic<int> answered = 0;

 private:
  struct Write {
    Batch batch;
    Answers answers;
    std::future<std::string> status;
  };

  const TestDatabase& db_;
  std::deque<Write> writes_;
};

class Log : public ::testing::Test {
 protected:
  // Holds up the log's next sync until `release`. Those after it get the verdict.
  void stall_next_sync(Verdict later = Verdict::kProceed) {
    disk->set_hook([this, later](Io io, const std::string& file) {
      if (io != Io::kSync || !file.starts_with("log-")) return Verdict::kProceed;
      if (++syncs > 1) return later;
      stalled.count_down();
      release.wait();
      return Verdict::kProceed;
    });
  }

  // The disk of a database that was killed after inserting the keys 0 to 9 one by one.
  std::shared_ptr<SimulatedFileSystem> killed_after_ten() {
    const TestDatabase db(on(disk));
    for (int key = 0; key < 10; ++key) db.put("default", key, "value " + std::to_string(key));
    return disk->after_kill();
  }

  std::shared_ptr<SimulatedFileSystem> disk = std::make_shared<SimulatedFileSystem>();
  std::atomic<int> syncs = 0;
  std::latch stalled{1};
  std::latch release{1};
};

TEST_F(Log, WhileTheSyncStallsNothingIsAnsweredOrSeenAndReadsGoOn) {
  const TestDatabase db(on(disk));
  db.put("default", 1, "old");
  stall_next_sync();
  Writers writers(db);
  writers.insert(1);
  stalled.wait();
  EXPECT_EQ(writers.answered, 0);
  EXPECT_EQ(db.get("default", 1), "old");
  EXPECT_EQ(read_all(must(must(db->snapshot()).index("default")))[0].second, "old");
  release.count_down();
  EXPECT_THAT(writers.wait(), Each("ok"));
  EXPECT_EQ(db.get("default", 1), "v");
}

TEST_F(Log, WritesThatWaitTogetherShareOneSync) {
  const TestDatabase db(on(disk));
  db.create("default");
  stall_next_sync();
  Writers writers(db);
  writers.insert(0);
  stalled.wait();
  for (int key = 1; key <= 50; ++key) writers.insert(key);
  release.count_down();
  EXPECT_THAT(writers.wait(), Each("ok"));
  EXPECT_EQ(syncs, 2);
}

TEST_F(Log, AFailedSyncFailsItsWholeGroupAndIsNeverRetried) {
  const TestDatabase db(on(disk));
  db.create("default");
  stall_next_sync(Verdict::kIoError);
  Writers first(db);
  first.insert(0);
  stalled.wait();
  Writers group(db);
  for (int key = 1; key <= 20; ++key) group.insert(key);
  release.count_down();
  EXPECT_THAT(first.wait(), Each("ok"));
  EXPECT_THAT(group.wait(), Each(StartsWith("unavailable: writes are refused until a restart")));

  EXPECT_THAT(status_of(db.try_put("default", 99, "v")), StartsWith("unavailable"));
  EXPECT_THAT(describe(db->health()), HasSubstr("Input/output error"));
  EXPECT_EQ(read_all(db.index("default")).size(), 1);
  EXPECT_THAT(describe(db->close()), StartsWith("unavailable"));
  EXPECT_EQ(syncs, 2);
}

TEST_F(Log, AFullQueueRefusesAtOnce) {
  const TestDatabase db(on(disk));
  db.create("default");
  stall_next_sync();
  Writers queued(db);
  queued.insert(0);
  stalled.wait();
  for (int key = 1; key <= 32; ++key) queued.insert(key % 2, limits::kMaxValueBytes);
  EXPECT_TRUE(db->congested());
  Writers refused(db);
  refused.insert(2);
  EXPECT_THAT(refused.wait(), Each(StartsWith("exhausted: too many writes")));
  release.count_down();
  EXPECT_THAT(queued.wait(), Each("ok"));
}

TEST_F(Log, IntervalModeSyncsByItselfAndNeverModeDoesNot) {
  for (const SyncMode mode : {SyncMode::kInterval, SyncMode::kNever}) {
    disk = std::make_shared<SimulatedFileSystem>();
    Options options = on(disk, system_environment());
    options.sync = mode;
    options.sync_interval = std::chrono::milliseconds(1);
    const TestDatabase db(options);
    db.put("default", 1);
    const auto survives_power_cuts = [&] {
      for (std::uint64_t seed = 0; seed < 20; ++seed) {
        if (!TestDatabase(on(disk->after_power_cut(seed))).get("default", 1)) return false;
      }
      return true;
    };
    EXPECT_TRUE(mode == SyncMode::kNever ? !survives_power_cuts()
                                         : eventually(survives_power_cuts));
    EXPECT_EQ(TestDatabase(on(disk->after_kill())).get("default", 1), "v");
  }
}

TEST_F(Log, ATailThatIsZeroedOrGarbageIsDropped) {
  const auto killed = killed_after_ten();
  const std::string log = killed->files().at(kLog);
  // The last is a copy of real records, which a stored value could be too.
  for (const std::string& tail :
       {std::string(5000, '\0'), std::string(77, '\xAB'), log.substr(32)}) {
    const auto image = killed->after_kill();
    image->put(kLog, log + tail);
    const TestDatabase db(on(image));
    EXPECT_EQ(read_all(db.index("default")).size(), 10);
    db.put("default", 10);
    EXPECT_EQ(read_all(TestDatabase(on(image->after_kill())).index("default")).size(), 11);
  }
}

TEST_F(Log, ALogCutAtAnyByteRecoversItsWholeRecords) {
  const auto killed = killed_after_ten();
  const std::string log = killed->files().at(kLog);
  const std::size_t record_bytes = (log.size() - 32) / 10;
  for (std::size_t size = 32; size <= log.size(); size += 7) {
    const auto image = killed->after_kill();
    image->put(kLog, log.substr(0, size));
    EXPECT_EQ(read_all(TestDatabase(on(image)).index("default")).size(),
              (size - 32) / record_bytes);
  }
}

TEST_F(Log, AMissingSegmentOrPageFileIsReported) {
  const auto killed = killed_after_ten();
  for (const char* file : {kLog, "db/pages"}) {
    const auto image = killed->after_kill();
    must(image->remove(file));
    EXPECT_THAT(status_of(Database::open(on(image))), HasSubstr(file + std::string(" is missing")));
  }
}

TEST_F(Log, ACleanStopLeavesNothingToReplay) {
  TestDatabase(on(disk)).fill("default", 0, 1000);
  std::vector<std::string> events;
  Options options = on(disk);
  options.on_event = [&](Severity /*level*/, std::string_view text) { events.emplace_back(text); };
  const TestDatabase db(options);
  EXPECT_THAT(events, IsEmpty());
  EXPECT_EQ(read_all(db.index("default")).size(), 1000);

  db.put("default", 1);
  options.file_system = disk->after_kill();
  const TestDatabase recovered(options);
  EXPECT_THAT(events, ElementsAre(StartsWith("replayed 1 log records")));
}

TEST_F(Log, CheckpointsKeepItBounded) {
  Options options = on(disk, system_environment());
  options.checkpoint_log_bytes = 50'000;
  const TestDatabase db(options);
  for (int round = 0; round < 100; ++round) {
    db.fill("default", 0, 500);  // 25,000 bytes.
    std::size_t bytes = 0;
    for (const auto& [name, contents] : disk->files()) {
      if (name.starts_with("db/log-")) bytes += contents.size();
    }
    ASSERT_LT(bytes, 4 * options.checkpoint_log_bytes + 30'000);
  }
}

TEST_F(Log, AnIdleDatabaseTakesACheckpointInTime) {
  Options options = on(disk, system_environment());
  options.checkpoint_interval = std::chrono::milliseconds(1);
  const TestDatabase db(options);
  db.put("default", 1);
  EXPECT_TRUE(eventually([&] { return !disk->files().contains(kLog); }));
}

}  // namespace
}  // namespace keyleaf::testing
