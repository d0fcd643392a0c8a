// Readers, writers, eviction and checkpoints all at once. These also run under ThreadSanitizer.
#include <gmock/gmock.h>

#include <atomic>
#include <random>
#include <shared_mutex>
#include <thread>

#include "core/support/test_database.h"
#include "database/catalogue/read_write_lock.h"
#include "support/process.h"

namespace keyleaf::testing {
namespace {

using ::testing::IsEmpty;

// Runs a step over and over on a thread of its own, until destroyed.
std::jthread repeat(std::function<void()> step) {
  return std::jthread([step = std::move(step)](const std::stop_token& stop) {
    while (!stop.stop_requested()) step();
  });
}

Options busy_disk() {
  Options options = on(std::make_shared<SimulatedFileSystem>());
  options.environment = system_environment();
  options.scrub_pause = {};
  options.checkpoint_log_bytes = 32 * limits::kKiB;
  return options;
}

// Every batch gives a group of keys one stamp, in a tree and in a hash, or removes them all.
class Stamps {
 public:
  static constexpr std::int64_t kGroups = 200;
  static constexpr std::int64_t kKeysPerGroup = 8;

  explicit Stamps(const Options& options) : db(options) {
    db.create("tree", {.order = 8});
    db.create("hash", {.kind = IndexKind::kHash, .order = 8});
  }

  static Batch batch_for(std::int64_t group, Action action, const std::string& stamp = {}) {
    Batch batch;
    for (const char* index : {"tree", "hash"}) {
      batch.use_index(index);
      for (std::int64_t i = 0; i < kKeysPerGroup; ++i) {
        batch.add({action, Key(i * kGroups + group), Value{stamp}});
      }
    }
    return batch;
  }

  void write(std::uint64_t seed, int batches) const {
    std::mt19937_64 random(seed);
    Answers answers;
    for (int i = 0; i < batches; ++i) {
      const auto group = static_cast<std::int64_t>(random() % kGroups);
      const Action action = random() % 3 == 0 ? Action::kDelete : Action::kInsert;
      must(db->apply(batch_for(group, action, std::to_string(random())), answers));
    }
  }

  void expect_whole_group(std::int64_t group) const {
    Answers answers;
    must(db->apply(batch_for(group, Action::kSearch), answers));
    for (std::size_t i = 1; i < answers.size(); ++i) {
      ASSERT_EQ(answers[i].value.value_or(Value{}).bytes, answers[0].value.value_or(Value{}).bytes);
    }
  }

  static void expect_whole_groups(const Rows& rows) {
    std::map<std::int64_t, std::vector<std::string>> groups;
    for (const auto& [key, value] : rows) groups[std::get<0>(key) % kGroups].push_back(value);
    for (const auto& [group, stamps] : groups) {
      ASSERT_EQ(stamps, std::vector(kKeysPerGroup, stamps[0]));
    }
  }

  TestDatabase db;
};

TEST(Concurrency, ReadersSeeWholeBatchesAmidEvictionCheckpointsAndCompaction) {
  const Stamps stamps(busy_disk());
  const TestDatabase& db = stamps.db;
  {
    const auto batches = repeat([&, group = 0]() mutable {
      stamps.expect_whole_group(group++ % Stamps::kGroups);
      db.get("hash", group);
      db.index("tree").stats();
    });
    const auto scans = repeat([&] { Stamps::expect_whole_groups(read_all(db.index("tree"))); });
    const auto snapshots = repeat([&] {
      const Snapshot snapshot = must(db->snapshot());
      ASSERT_EQ(read_all(must(snapshot.index("tree"))), read_all(must(snapshot.index("hash"))));
      ASSERT_THAT(db.problems(), IsEmpty());
    });
    const std::jthread second_writer([&] {
      for (unsigned round = 2; round < 8; ++round) {
        stamps.write(round, 50);
        must(db->compact());
      }
    });
    stamps.write(1, 300);
  }
  EXPECT_THAT(db.problems(), IsEmpty());
  EXPECT_GT(db.index("tree").stats().counters.cache_misses, 0);
}

TEST(Concurrency, ASnapshotThatExpiresUnderItsReaderFailsAndNeverLies) {
  Options options = busy_disk();
  options.snapshot_bytes = 64 * limits::kKiB;
  const Stamps stamps(options);
  stamps.write(1, 200);
  std::atomic<int> expired = 0;
  const auto scans = repeat([&] {
    Scan scan = must(must(must(stamps.db->snapshot()).index("tree")).scan({}));
    Rows rows;
    Result<bool> more = true;
    while (more && *more) {
      more = scan.next([&](Key key, Value value) {
        rows.emplace_back(own(key), value.bytes);
        std::this_thread::yield();
        return true;
      });
    }
    if (more) return Stamps::expect_whole_groups(rows);
    ASSERT_EQ(more.error().code, ErrorCode::kAborted);
    ++expired;
  });
  EXPECT_TRUE(eventually([&, seed = 2U]() mutable {
    stamps.write(seed++, 10);
    return expired >= 10;
  }));
}

TEST(Concurrency, ASecondaryIndexNeverDisagreesWithItsBase) {
  const TestDatabase db(busy_disk());
  db.create("base", {.fields = 2, .order = 4});
  db.create("secondary", {.order = 4, .on = "base", .field = 2});
  const auto write = [&](std::int32_t i) { db.put("base", i % 300, fields({i % 300, i % 7})); };
  for (std::int32_t i = 0; i < 300; ++i) write(i);
  const auto reader = repeat([&] {
    // The second step reads a snapshot.
    Scan scan = must(db.index("secondary").scan({}));
    must(scan.next([](Key /*key*/, Value /*value*/) { return false; }));
    ASSERT_EQ(read_all(scan).size(), 299);
  });
  for (std::int32_t i = 300; i < 1200; ++i) write(i);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST(Concurrency, CompareAndSwapLosesNoIncrement) {
  const TestDatabase db(busy_disk());
  db.put("default", 1, "0");
  const auto increment = [&] {
    for (int done = 0; done < 200;) {
      const std::string old = *db.get("default", 1);
      const std::string fresh = std::to_string(std::stoi(old) + 1);
      const Operation swap{Action::kCompareAndSwap, Key(1), Value{fresh}, Value{old}};
      if (must(db.run("default", swap)) == Outcome::kReplaced) ++done;
    }
  };
  {
    const std::array threads{std::jthread(increment), std::jthread(increment),
                             std::jthread(increment)};
  }
  EXPECT_EQ(db.get("default", 1), "600");
}

TEST(Concurrency, InsertsProceedBesideEightLoopingScans) {
  const TestDatabase db;
  db.fill("default", 0, 3000);
  std::vector<std::jthread> scans;
  while (scans.size() < 8) scans.push_back(repeat([&] { read_all(db.index("default")); }));
  for (std::int64_t key = 3000; key < 3100; ++key) db.put("default", key);
  EXPECT_EQ(db.index("default").info().records, 3100);
}

TEST(Concurrency, IndexesComeAndGoUnderTheirReaders) {
  const TestDatabase db(busy_disk());
  const auto reader = repeat([&] {
    std::string value;
    const Result<Index> index = db->index("t");
    const Result<bool> found =
        index ? index->search(Key(5), value) : std::unexpected(index.error());
    ASSERT_TRUE(found || found.error().code == ErrorCode::kNotFound);
    ASSERT_EQ(value, found.value_or(false) ? TestDatabase::value_of(5) : "");
  });
  for (int round = 0; round < 40; ++round) {
    db.create("t");
    db.fill("t", 0, 500);
    must(db->drop_index("t"));
  }
  EXPECT_EQ(must(db->check()).pages, 0);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST(Concurrency, AWaitingWriterStopsNewReaders) {
  database::ReadWriteLock lock;
  std::shared_lock first_reader(lock);
  std::atomic<bool> written = false;
  const std::jthread writer([&] {
    const std::unique_lock writing(lock);
    written = true;
  });
  EXPECT_TRUE(eventually([&] { return !std::shared_lock(lock, std::try_to_lock).owns_lock(); }));
  EXPECT_FALSE(written);
  first_reader.unlock();
  const std::shared_lock next_reader(lock);
  EXPECT_TRUE(written);
}

TEST(Concurrency, ABusyWriterDoesNotStarveReaders) {
  database::ReadWriteLock lock;
  std::pair<int, int> pair;
  const auto writer = repeat([&] {
    const std::unique_lock writing(lock);
    ++pair.first;
    ++pair.second;
  });
  for (int i = 0; i < 2000; ++i) {
    const std::shared_lock reading(lock);
    ASSERT_EQ(pair.first, pair.second);
  }
}

TEST(Concurrency, AWriteThatWaitsForTheDiskHoldsUpNoReader) {
  const auto disk = std::make_shared<SimulatedFileSystem>();
  const TestDatabase db(on(disk));
  db.fill("default", 0, 20000);  // Several times the cache, and the first keys have left it.
  const Index index = db.index("default");
  std::string value;
  ASSERT_TRUE(must(index.search(Key(19999), value)));

  std::atomic<bool> reading = false;
  std::atomic<bool> stalled = true;
  disk->set_hook([&](Io io, const std::string& /*file*/) {
    if (io == Io::kRead && !reading.exchange(true)) stalled.wait(true);
    return Verdict::kProceed;
  });
  std::jthread writer([&] { db.put("default", 0, "new"); });
  EXPECT_TRUE(eventually([&] { return reading.load(); }));
  EXPECT_EQ(index.try_search(Key(19999), value).value_or(false), true);
  stalled = false;
  stalled.notify_all();
  writer.join();
  disk->set_hook(nullptr);
  EXPECT_EQ(db.get("default", 0), "new");
}

}  // namespace
}  // namespace keyleaf::testing
