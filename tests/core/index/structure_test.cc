// The structure rules and the counters, on cases small enough to work out by hand.
#include <gmock/gmock.h>

#include <limits>
#include <random>

#include "core/support/test_database.h"
#include "index/tree/key_search.h"

namespace keyleaf::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;

const IndexOptions kLowBitsOfThree{
    .kind = IndexKind::kHash, .order = 3, .hash_function = HashFunction::kLowBits};

class Structure : public ::testing::Test {
 protected:
  void put(std::initializer_list<std::int64_t> keys) {
    for (const std::int64_t key : keys) db.put("t", key);
  }
  IndexStats stats() { return db.index("t").stats(); }

  TestDatabase db;
};

TEST_F(Structure, ALeafSplitsOnReachingTheOrder) {
  db.create("t", {.order = 4});
  put({10, 20, 30});
  EXPECT_EQ(stats().counters.splits, 0);
  EXPECT_EQ(stats().fill_factor, 1.0);
  put({40});
  EXPECT_EQ(stats().counters.splits, 1);
  EXPECT_EQ(stats().height, 2);
  EXPECT_EQ(stats().pages, 3);
}

TEST_F(Structure, SplitsCountInnerNodesToo) {
  db.create("t", {.order = 3});
  put({1, 2, 3, 4, 5});  // [3] over [2] [4] over [1] [2] [3] [4 5]
  EXPECT_EQ(stats().counters.splits, 4);
  EXPECT_EQ(stats().height, 3);
  EXPECT_EQ(stats().pages, 7);
}

TEST_F(Structure, AShortLeafBorrowsIfItCanAndMergesOtherwise) {
  db.create("t", {.order = 4});
  put({10, 20, 30, 40, 5});  // [5 10 20] [30 40]
  db.erase("t", 40);         // [5 10] [20 30]
  EXPECT_EQ(stats().counters.borrows, 1);
  EXPECT_EQ(stats().counters.merges, 0);
  db.erase("t", 30);  // [5 10 20], and the root gives way.
  EXPECT_EQ(stats().counters.borrows, 1);
  EXPECT_EQ(stats().counters.merges, 1);
  EXPECT_EQ(stats().height, 1);
  EXPECT_EQ(stats().pages, 1);
}

TEST_F(Structure, ASearchReadsHeightPagesAloneOrInABatch) {
  db.create("t", {.order = 4});
  db.fill("t", 0, 500);
  const std::uint64_t height = db.index("t").reset_stats().height;
  ASSERT_GE(height, 5);
  db.get("t", 7);
  EXPECT_EQ(stats().counters.page_reads, height);

  Batch batch;
  batch.use_index("t");
  for (std::int64_t key = 0; key < 99; ++key) batch.add({Action::kSearch, Key(key * 7)});
  Answers answers;
  must(db->apply(batch, answers));
  EXPECT_EQ(stats().counters.page_reads, 100 * height);
  EXPECT_EQ(stats().counters.page_writes, 0);
}

TEST_F(Structure, AnInsertWritesOnePageAndASplitThree) {
  db.create("t", {.order = 4});
  put({1, 2, 3});
  EXPECT_EQ(db.index("t").reset_stats().counters.page_writes, 3);
  put({4});
  EXPECT_EQ(stats().counters.page_writes, 3);
}

TEST_F(Structure, ResettingZeroesTheCountersAndNotTheSize) {
  db.create("t", {.order = 3});
  db.fill("t", 0, 50);
  db.index("t").record_latency(std::chrono::microseconds(5));
  EXPECT_GT(db.index("t").reset_stats().counters.splits, 0);
  EXPECT_EQ(stats().counters.splits, 0);
  EXPECT_EQ(stats().counters.cache_hits, 0);
  EXPECT_EQ(stats().latency.requests, 0);
  EXPECT_EQ(stats().info.records, 50);
}

TEST_F(Structure, LatencyPercentilesAreWithinSevenPercent) {
  db.create("t");
  for (int i = 1; i <= 1000; ++i) db.index("t").record_latency(std::chrono::microseconds(i));
  EXPECT_NEAR(static_cast<double>(stats().latency.p50.count()), 500e3, 35e3);
  EXPECT_NEAR(static_cast<double>(stats().latency.p99.count()), 990e3, 69e3);
}

TEST_F(Structure, AscendingInsertsFillTheirLeaves) {
  db.create("t");
  db.fill("t", 0, 20000);
  EXPECT_GT(stats().fill_factor, 0.98);
}

TEST_F(Structure, NodeBytesSetTheOrder) {
  EXPECT_EQ(must(db->create_index("a", {.fields = 10, .node_bytes = 512})).options.order, 11);
  EXPECT_EQ(must(db->create_index("b", {.fields = 100, .node_bytes = 256})).options.order, 3);
}

TEST_F(Structure, AFullBucketSplitsAgainUntilItsKeysPart) {
  db.create("t", kLowBitsOfThree);
  EXPECT_EQ(stats().global_depth, 1);
  EXPECT_EQ(stats().buckets, 2);
  put({0, 8, 16});
  EXPECT_EQ(stats().counters.splits, 0);
  put({24});  // They differ first in bit 3.
  EXPECT_EQ(stats().counters.splits, 3);
  EXPECT_EQ(stats().counters.directory_doublings, 3);
  EXPECT_EQ(stats().global_depth, 4);
  EXPECT_EQ(stats().buckets, 5);
  EXPECT_DOUBLE_EQ(stats().load_factor, 4.0 / 15);

  put({1, 3, 5, 7});  // The odd bucket is shallow, so its split needs no doubling.
  EXPECT_EQ(stats().counters.splits, 4);
  EXPECT_EQ(stats().counters.directory_doublings, 3);
}

TEST_F(Structure, BuddiesMergeAndTheDirectoryHalves) {
  db.create("t", kLowBitsOfThree);
  put({0, 8, 16, 24});
  db.erase("t", 8);
  db.erase("t", 24);
  EXPECT_EQ(stats().counters.merges, 3);
  EXPECT_EQ(stats().global_depth, 1);
}

TEST_F(Structure, CollidingKeysChainAndKeepTheDirectorySmall) {
  db.create("t", kLowBitsOfThree);
  for (std::int64_t i = 0; i < 24; ++i) db.put("t", i << 32);
  EXPECT_EQ(stats().pages, 2 + limits::kMaxChainPages);
  for (std::int64_t i = 24; i < 600; ++i) db.put("t", i << 32);
  EXPECT_EQ(stats().global_depth, 1);
  EXPECT_EQ(db.get("t", std::int64_t{77} << 32), "v");
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(Structure, TheDirectoryShrinksWithTheDataEvenIfDeepKeysStay) {
  db.create("t", kLowBitsOfThree);
  db.fill("t", 1, 6000);
  put({1 << 14, 2 << 14, 3 << 14, 4 << 14});
  ASSERT_EQ(stats().global_depth, 15);
  db.erase("t", 1, 6000);
  EXPECT_LE(stats().global_depth, 11);
  EXPECT_EQ(read_all(db.index("t")).size(), 4);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(Structure, ADirectoryOfThreeLevelsWorks) {
  db.create("t", {.kind = IndexKind::kHash, .hash_function = HashFunction::kLowBits});
  db.fill("t", 1, 140000, 0);
  const std::string large(1500, 'x');
  for (const std::int64_t key : {1 << 19, 2 << 19, 3 << 19}) db.put("t", key, large);
  ASSERT_EQ(stats().global_depth, 20);
  EXPECT_EQ(db.get("t", 3 << 19), large);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(Structure, OptionsThatCannotHoldAreRefusedWithTheReason) {
  const std::vector<std::pair<IndexOptions, std::string>> cases{
      {{.order = 2}, "at least 3"},
      {{.order = 5000}, "the most is 204"},
      {{.key_type = KeyType::kBytes, .order = 16}, "the most is 8"},
      {{.fields = 10, .node_bytes = 8192}, "larger page size"},
      {{.fields = 0}, "1 to 1024 fields"},
      {{.fields = 1025}, "1 to 1024 fields"},
      {{.key_type = KeyType::kBytes, .fields = 2}, "integer keys"},
      {{.node_bytes = 512}, "field count"},
      {{.fields = 2, .node_bytes = 255}, "at least 256"},
      {{.fields = 2, .order = 4, .node_bytes = 512}, "not both"},
      {{.hash_function = HashFunction::kMix}, "only a hash"},
      {{.kind = IndexKind::kHash,
        .key_type = KeyType::kBytes,
        .hash_function = HashFunction::kLowBits},
       "needs integer keys"},
  };
  for (const auto& [options, reason] : cases) {
    EXPECT_THAT(status_of(db->create_index("t", options)),
                AllOf(HasSubstr("invalid: "), HasSubstr(reason)));
  }
  EXPECT_THAT(db->list_indexes(), IsEmpty());
}

TEST_F(Structure, TheLargestOrderThatFitsHoldsAnyValues) {
  db.create("t", {.order = 204});
  for (std::int64_t key = 0; key < 700; ++key) {
    db.put("t", key, std::string(static_cast<std::size_t>(key % 12), 'x'));
  }
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(Structure, AFullLeafSharesWithARoomySiblingBeforeItSplits) {
  db.create("t");
  const std::string value(40, 'v');  // So a leaf holds 78.
  for (std::int64_t key = 0; key < 79; ++key) db.put("t", 2 * key, value);
  ASSERT_EQ(db.index("t").reset_stats().pages, 3);
  db.put("t", 1, value);
  const Counters counted = stats().counters;
  EXPECT_EQ(counted.borrows, 1);
  EXPECT_EQ(counted.splits, 0);
  EXPECT_EQ(counted.page_writes, 3);
  EXPECT_EQ(counted.page_reads, 3);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(Structure, ShuffledInsertsFillLeavesToOverThreeQuarters) {
  db.create("t");
  for (std::int64_t i = 1; i <= 30000; ++i)
    db.put("t", i * i * i % 1'000'000'007, std::string(40, 'v'));
  EXPECT_GT(stats().fill_factor, 0.75);
  EXPECT_THAT(db.problems(), IsEmpty());
}

template <typename Head>
void expect_every_search_agrees_with_lower_bound() {
  using Limits = std::numeric_limits<Head>;
  const auto searches = index::available_key_searches<Head>();
  ASSERT_EQ(searches.back().name, "portable");
#if defined(__aarch64__)
  ASSERT_EQ(searches.front().name, "neon");
#endif
  std::mt19937_64 random(1);
  std::uniform_int_distribution<Head> any(Limits::min() + 1, Limits::max() - 1);
  for (std::size_t size = 0; size < 6000; size += size < 300 ? 1 : 811) {
    std::vector<Head> heads(size);
    // Byte keys may share a head.
    for (Head last = 0; Head & head : heads) head = last = random() % 4 == 0 ? last : any(random);
    std::ranges::sort(heads);
    std::vector<Head> probes{Limits::min(), 0, Limits::max()};
    for (const Head head : heads) probes.insert(probes.end(), {head - 1, head, head + 1});
    for (const auto& [name, rank] : searches) {
      for (const Head probe : probes) {
        ASSERT_EQ(rank(heads, probe), std::ranges::lower_bound(heads, probe) - heads.begin())
            << name << " among " << size;
      }
    }
  }
}

TEST(KeySearch, EveryImplementationAgreesWithLowerBound) {
  expect_every_search_agrees_with_lower_bound<std::int64_t>();
  expect_every_search_agrees_with_lower_bound<std::uint32_t>();
}

}  // namespace
}  // namespace keyleaf::testing
