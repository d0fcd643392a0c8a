#include <gmock/gmock.h>

#include "core/support/test_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::IsEmpty;

class BufferPool : public ::testing::Test {
 protected:
  static Options options() {
    Options options = on(std::make_shared<SimulatedFileSystem>());
    options.cache_bytes = limits::kMiB;
    return options;
  }

  Counters counters() { return db.index("default").reset_stats().counters; }

  // About 50 leaves.
  void search_hot_keys() {
    for (std::int64_t key = 0; key < 4000; key += 40) db.get("default", key);
  }

  TestDatabase db{options()};
};

TEST_F(BufferPool, HoldsTwentyTimesItsSizeAndCountsItsMisses) {
  db.fill("default", 0, 40000, 500);
  counters();
  for (std::int64_t i = 0; i < 1000; ++i) {
    const std::int64_t key = i * 7919 % 40000;
    ASSERT_EQ(db.get("default", key), TestDatabase::value_of(key, 500));
  }
  const Counters counted = counters();
  EXPECT_GT(counted.cache_misses, 900);
  EXPECT_EQ(counted.cache_hits + counted.cache_misses, counted.page_reads);
}

TEST_F(BufferPool, ALongScanDoesNotFlushTheHotPages) {
  db.fill("default", 0, 200000);
  search_hot_keys();
  search_hot_keys();
  counters();
  EXPECT_EQ(read_all(db.index("default")).size(), 200000);
  EXPECT_GT(counters().cache_misses, 2000);
  search_hot_keys();
  EXPECT_EQ(counters().cache_misses, 0);
}

TEST_F(BufferPool, OneBatchMayDirtyMoreThanItHolds) {
  db.fill("default", 0, 3, limits::kMaxValueBytes);
  db.create("sparse", {.order = 3});
  db.fill("sparse", 0, 500);
  EXPECT_GT(db.index("sparse").stats().pages, 3 * 256);
  EXPECT_EQ(db.get("default", 0), TestDatabase::value_of(0, limits::kMaxValueBytes));
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(BufferPool, TrySearchDeclinesToWaitForTheDisk) {
  db.fill("default", 0, 100000);
  const Index index = db.index("default");
  std::string value;
  counters();
  EXPECT_FALSE(index.try_search(Key(500), value).has_value());
  EXPECT_EQ(counters().page_reads, 0);
  db.get("default", 500);
  EXPECT_TRUE(must(index.try_search(Key(500), value).value()));
}

TEST_F(BufferPool, ATriedScanThatCannotFinishCountsNothingAndKeepsItsPlace) {
  db.fill("default", 0, 100000);
  const Index index = db.index("default");
  std::vector<std::int64_t> seen;
  const Scan::Visitor note = [&](Key key, Value) {
    seen.push_back(key.integer());
    return true;
  };
  db.get("default", 500);
  counters();
  Scan partly_cached = must(index.scan({.range = {Key(500)}, .limit = 500}));
  EXPECT_FALSE(must(partly_cached.try_all(note)));
  EXPECT_FALSE(seen.empty());
  EXPECT_EQ(counters().page_reads, 0);
  seen.clear();
  EXPECT_FALSE(must(partly_cached.next(note)));
  const std::vector<std::int64_t> whole = std::exchange(seen, {});
  const std::uint64_t reads = counters().page_reads;
  ASSERT_EQ(whole.size(), 500);
  EXPECT_EQ(whole.front(), 500);

  Scan cached = must(index.scan({.range = {Key(500)}, .limit = 500}));
  EXPECT_FALSE(must(cached.try_all([](Key, Value) { return false; })));
  EXPECT_TRUE(must(cached.try_all(note)));
  EXPECT_EQ(seen, whole);
  EXPECT_EQ(counters().page_reads, reads);
}

}  // namespace
}  // namespace keyleaf::testing
