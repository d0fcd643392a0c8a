// What sets each member of the family apart. The model test covers what they have in common.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <limits>

#include "core/support/test_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

class Family : public ::testing::Test {
 protected:
  void put(std::initializer_list<std::int64_t> keys) {
    for (const std::int64_t key : keys) db.put("t", key);
  }

  IndexStats stats() { return db.index("t").stats(); }

  // Such as "[20] / [10] [30|40]".
  std::string shape() {
    std::vector<std::string> levels;
    for (const LevelSketch& level : must(db.index("t").sketch({})).levels) {
      std::vector<std::string> nodes;
      for (const PageSketch& page : level.pages) {
        std::vector<std::int64_t> keys;
        keys.reserve(page.keys.size());
        for (const OwnedKey& key : page.keys) keys.push_back(key.view().integer());
        nodes.push_back(fmt::format("[{}]", fmt::join(keys, "|")));
      }
      levels.push_back(fmt::format("{}", fmt::join(nodes, " ")));
    }
    return fmt::format("{}", fmt::join(levels, " / "));
  }

  std::string shape_without(std::int64_t key) {
    db.erase("t", key);
    return shape();
  }

  TestDatabase db;
};

TEST_F(Family, ABPlusTreeCopiesALeafsKeyUpAndMovesAnInnerOne) {
  db.create("t", {.order = 4});
  put({10, 20, 30, 40, 5, 50, 60});
  EXPECT_EQ(shape(), "[30|50] / [5|10|20] [30|40] [50|60]");
  put({70, 80, 90, 95});
  EXPECT_EQ(shape(), "[70] / [30|50] [90] / [5|10|20] [30|40] [50|60] [70|80] [90|95]");
}

TEST_F(Family, AClassicTreeSplitsFullNodesOnTheWayDown) {
  db.create("t", {.kind = IndexKind::kBTree, .order = 4});
  put({10, 20, 30, 40, 5, 50, 60});
  EXPECT_EQ(shape(), "[20|40] / [5|10] [30] [50|60]");
  put({70, 80});
  EXPECT_EQ(shape(), "[20|40|60] / [5|10] [30] [50] [70|80]");
  put({35});  // Its leaf has room, but the root is full.
  EXPECT_EQ(shape(), "[40] / [20] [60] / [5|10] [30|35] [50] [70|80]");

  db.index("t").reset_stats();
  db.get("t", 40);
  EXPECT_EQ(stats().counters.page_reads, 1);
}

TEST_F(Family, AClassicTreeDeletesByPredecessorSuccessorBorrowAndMerge) {
  db.create("t", {.kind = IndexKind::kBTree, .order = 4});
  put({10, 20, 30, 40, 5, 50, 60, 70});
  EXPECT_EQ(shape_without(20), "[10|40] / [5] [30] [50|60|70]");
  EXPECT_EQ(shape_without(40), "[10|50] / [5] [30] [60|70]");
  EXPECT_EQ(shape_without(30), "[10|60] / [5] [50] [70]");
  EXPECT_EQ(stats().counters.borrows, 1);
  EXPECT_EQ(shape_without(10), "[60] / [5|50] [70]");
  EXPECT_EQ(shape_without(70), "[50] / [5] [60]");
  EXPECT_EQ(shape_without(5), "[50|60]");
  EXPECT_EQ(stats().counters.merges, 2);
}

TEST_F(Family, OneKeyOverManyLeavesIsSeenWholeBySearchRangeResumeAndDelete) {
  db.create("t", {.order = 4, .duplicates = true});
  Rows sevens;
  for (int i = 20; i > 0; --i) {
    sevens.emplace_back(7, std::to_string(i));
    EXPECT_EQ(must(db.try_put("t", 7, sevens.back().second)),
              i == 20 ? Outcome::kInserted : Outcome::kAppended);
    put({6, 8});
  }
  const KeyRange just_seven{Key(7), Key(7)};
  EXPECT_EQ(db.get("t", 7), "20");
  EXPECT_EQ(read_all(db.index("t"), {just_seven}), sevens);

  Scan first = must(db.index("t").scan({.range = just_seven, .limit = 9}));
  read_all(first);
  must(db->compact());
  EXPECT_EQ(read_all(db.index("t"), {.range = just_seven, .resume_token = first.resume_token()}),
            Rows(sevens.begin() + 9, sevens.end()));

  must(db.run("t", {.action = Action::kDeleteIfEqual, .key = Key(7), .expected = Value{"11"}}));
  sevens.erase(sevens.begin() + 9);
  EXPECT_EQ(read_all(db.index("t"), {just_seven}), sevens);
  db.erase("t", 7);
  EXPECT_EQ(stats().info.records, 40);
}

TEST_F(Family, AMillionValuesUnderOneKeyKeepInsertionLogarithmic) {
  db.create("default", {.duplicates = true});
  db.put("default", 8);
  Batch batch;
  while (batch.size() < 10000) batch.add({Action::kInsert, Key(7)});
  Answers answers;
  for (int round = 0; round < 100; ++round) must(db->apply(batch, answers));

  const IndexStats before = db.index("default").reset_stats();
  ASSERT_EQ(before.info.records, 1'000'001);
  EXPECT_LE(before.height, 4);
  db.put("default", 7);
  // One descent learns whether the key is new, and another finds the end of its values.
  EXPECT_LE(db.index("default").stats().counters.page_reads, 2 * before.height + 2);
}

TEST_F(Family, HeapStorageKeepsLeavesSmallAndReusesFreedSpace) {
  db.create("inline");
  db.create("t", {.storage = Storage::kHeap});
  db.fill("inline", 0, 3000, 400);
  db.fill("t", 0, 3000, 400);
  EXPECT_LT(stats().height, db.index("inline").stats().height);

  const std::uint64_t pages = stats().pages;
  for (std::int64_t key = 0; key < 3000; key += 2) db.erase("t", key);
  db.fill("t", 5000, 6500, 400);
  EXPECT_LE(stats().pages, pages + 10);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST_F(Family, LazyDeletesLeaveTheShapeUntilCompaction) {
  db.create("t", {.order = 4, .lazy_delete = true});
  put({10, 20, 30, 40, 5, 50, 60});
  db.erase("t", 30, 60);
  EXPECT_EQ(shape(), "[30|50] / [5|10|20] [] [60]");
  EXPECT_EQ(stats().counters.merges + stats().counters.borrows, 0);
  must(db->compact("t"));
  EXPECT_EQ(shape(), "[20] / [5|10] [20|60]");
}

TEST_F(Family, ASecondaryIndexIsBuiltOverExistingRecordsAndFollowsThem) {
  using Int32 = std::numeric_limits<std::int32_t>;
  const std::string low = fields({-1, Int32::min()});
  const std::string high = fields({Int32::max(), Int32::max()});
  db.create("t", {.kind = IndexKind::kHash, .fields = 2});
  db.put("t", 2, fields({2, 50}));
  db.put("t", -1, low);
  EXPECT_EQ(must(db->create_index("s", {.on = "t", .field = 2})).records, 2);
  db.put("t", Int32::max(), high);
  db.put("t", -3, fields({-3, 50}));
  EXPECT_THAT(read_all(db.index("s"), {{Key(50), Key(50)}}),
              ElementsAre(Row{50, fields({-3, 50})}, Row{50, fields({2, 50})}));

  db.put("t", 2, fields({2, 60}));
  db.erase("t", -3);
  EXPECT_EQ(db.get("s", 50), std::nullopt);
  EXPECT_EQ(db.get("s", 60), fields({2, 60}));

  // Bounds beyond 32 bits.
  const std::int64_t far = std::int64_t{1} << 40;
  EXPECT_EQ(read_all(db.index("s"), {{Key(-far), Key(far)}}).size(), 3);
  EXPECT_EQ(db.get("s", far), std::nullopt);
  EXPECT_EQ(db.get("s", -far), std::nullopt);
  EXPECT_EQ(db.get("s", Int32::min()), low);
  EXPECT_EQ(db.get("s", Int32::max()), high);
}

TEST_F(Family, ASecondaryIndexIsReadOnlyAndHoldsItsBase) {
  db.create("t", {.fields = 2});
  db.create("s", {.on = "t", .field = 2});
  const auto read_only = StartsWith("precondition: index \"s\" is a secondary index");
  EXPECT_THAT(status_of(db.try_put("s", 1, fields({1, 1}))), read_only);
  EXPECT_THAT(status_of(db.run("s", {Action::kDelete, Key(1)})), read_only);
  EXPECT_THAT(status_of(db->delete_range("s", {})), read_only);
  EXPECT_THAT(status_of(db->bulk_load("s")), read_only);
  EXPECT_THAT(describe(db->drop_index("t")),
              StartsWith("precondition: index \"t\" is the base of"));
  must(db->drop_index("s"));
  db.put("t", 1, fields({1, 1}));
  must(db->drop_index("t"));
}

TEST_F(Family, ALongScanOfASecondaryIndexKeepsTheBaseOfItsMoment) {
  db.create("t", {.fields = 2});
  db.create("s", {.on = "t", .field = 2});
  for (std::int32_t key = 0; key < 3000; ++key) db.put("t", key, fields({key, key % 10}));
  Scan scan = must(db.index("s").scan({}));
  must(scan.next([](Key /*key*/, Value /*value*/) { return false; }));
  EXPECT_EQ(must(db->delete_range("t", {})), 3000);
  EXPECT_EQ(read_all(scan).size(), 2999);
  EXPECT_EQ(db.index("s").info().records, 0);
}

TEST_F(Family, OptionSetsThatCannotWorkAreRefusedWithTheReason) {
  using enum IndexKind;
  db.create("plain");
  db.create("pairs", {.fields = 2});
  db.create("many", {.fields = 2, .duplicates = true});
  db.create("s", {.on = "pairs", .field = 2});
  const std::vector<std::pair<IndexOptions, std::string>> cases{
      {{.kind = kBTree, .order = 5}, "must be even"},
      {{.kind = kBTree, .order = 1000}, "the most is 170"},
      {{.kind = kBTree, .duplicates = true}, "only a B+ tree can hold duplicates"},
      {{.kind = kHash, .storage = Storage::kHeap}, "only a B+ tree can keep"},
      {{.kind = kHash, .lazy_delete = true}, "only a tree"},
      {{.field = 1}, "needs both"},
      {{.on = "pairs"}, "needs both"},
      {{.on = "pairs", .field = 3}, "no field 3"},
      {{.on = "pairs", .field = 0}, "no field 0"},
      {{.fields = 5, .on = "pairs", .field = 4}, "its base's fields, 2, and not 5"},
      {{.on = "nowhere", .field = 1}, "no index \"nowhere\""},
      {{.on = "plain", .field = 1}, "not created with fields"},
      {{.on = "many", .field = 1}, "with duplicates"},
      {{.on = "s", .field = 1}, "is one itself"},
      {{.kind = kHash, .on = "pairs", .field = 1}, "must be a tree"},
      {{.duplicates = true, .on = "pairs", .field = 1}, "has duplicates anyway"},
      {{.storage = Storage::kHeap, .on = "pairs", .field = 1}, "has no heap"},
  };
  for (const auto& [options, reason] : cases) {
    EXPECT_THAT(status_of(db->create_index("t", options)), HasSubstr(reason));
  }
  EXPECT_EQ(
      must(db->create_index("t", {.kind = kBTree, .fields = 10, .node_bytes = 512})).options.order,
      10);
}

TEST_F(Family, ASketchIsCutOffByDepthAndWidthAndSaysSo) {
  db.create("t", {.order = 5});
  db.fill("t", 0, 1000);
  const Sketch sketch = must(db.index("t").sketch({.levels = 3, .width = 5, .keys = 1}));
  EXPECT_EQ(sketch.depth, stats().height);
  ASSERT_EQ(sketch.levels.size(), 3);
  EXPECT_FALSE(sketch.levels[0].cut_off);
  EXPECT_TRUE(sketch.levels[2].cut_off);
  ASSERT_EQ(sketch.levels[2].pages.size(), 5);
  const PageSketch& node = sketch.levels[1].pages[0];
  EXPECT_EQ(node.keys.size(), 1);
  EXPECT_EQ(node.key_count, 2);
  EXPECT_THAT(node.children,
              ElementsAre(sketch.levels[2].pages[0].id, sketch.levels[2].pages[1].id));
  EXPECT_THAT(status_of(db.index("t").sketch({.width = 257})), StartsWith("invalid"));
}

TEST_F(Family, AHashsSketchHasItsDirectoryDepthsAndBuckets) {
  db.create("t", {.kind = IndexKind::kHash, .order = 3, .hash_function = HashFunction::kLowBits});
  put({0, 1, 2, 4, 6});
  const Sketch sketch = must(db.index("t").sketch({}));
  EXPECT_EQ(shape(), "[0|4] [1] [2|6]");
  const auto& buckets = sketch.levels.at(0).pages;
  EXPECT_THAT(sketch.directory,
              ElementsAre(buckets[0].id, buckets[1].id, buckets[2].id, buckets[1].id));
  EXPECT_EQ(buckets[0].local_depth, 2);
  EXPECT_EQ(buckets[1].local_depth, 1);
}

}  // namespace
}  // namespace keyleaf::testing
