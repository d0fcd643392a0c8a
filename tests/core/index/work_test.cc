// No request's work, nor the space that it leaves behind, is out of proportion to its data. Work is
// counted in fetches of pages of any type.
#include <gmock/gmock.h>

#include <random>

#include "core/support/model.h"

namespace keyleaf::testing {
namespace {

using ::testing::IsEmpty;

class Work : public ::testing::Test {
 protected:
  using Make = std::function<ModelOperation(std::int64_t)>;

  IndexStats stats() { return db.index("t").stats(); }

  std::uint64_t fetches_since_reset() {
    const Counters counted = db.index("t").reset_stats().counters;
    return counted.cache_hits + counted.cache_misses;
  }

  // Runs a batch of `count` operations on the index "t", and returns its fetches.
  std::uint64_t run(std::int64_t count, const Make& make) {
    Batch batch;
    batch.use_index("t");
    for (std::int64_t i = 0; i < count; ++i) batch.add(make(i).view());
    fetches_since_reset();
    must(db->apply(batch, answers));
    return fetches_since_reset();
  }

  std::size_t answered(Outcome outcome) const {
    std::size_t count = 0;
    for (std::size_t i = 0; i < answers.size(); ++i)
      count += answers[i].outcome == outcome ? 1U : 0U;
    return count;
  }

  // Gives the key 7 the values 0 to count - 1.
  void append_values(std::int64_t count) {
    run(count, [](std::int64_t i) {
      return ModelOperation{Action::kInsert, 7, TestDatabase::value_of(i, 200)};
    });
  }

  void TearDown() override { EXPECT_THAT(db.problems(), IsEmpty()); }

  TestDatabase db;
  Answers answers;
};

TEST_F(Work, ABatchWalksAlongAKeysValuesOnce) {
  db.create("t", {.duplicates = true});
  append_values(16000);
  const std::uint64_t pages = stats().pages;
  const auto last = [](std::int64_t i) { return TestDatabase::value_of(15999 - i / 3, 200); };
  const std::uint64_t fetches = run(900, [&](std::int64_t i) -> ModelOperation {
    if (i % 3 == 0) return {Action::kCompareAndSwap, 7, "swapped", last(i)};
    return {Action::kDeleteIfEqual, 7, "", i % 3 == 1 ? "swapped" : last(i)};
  });
  EXPECT_LT(fetches, pages + 900 * 20UL);
  EXPECT_EQ(answered(Outcome::kReplaced), 300);
  EXPECT_EQ(answered(Outcome::kDeleted), 300);
  EXPECT_EQ(answered(Outcome::kMismatch), 300);
}

TEST_F(Work, ABatchThatGoesToAndFroBetweenIndexesSharesItsWalksToo) {
  db.create("t", {.duplicates = true});
  db.create("other", {.duplicates = true});
  append_values(16000);
  db.put("other", 7);
  Batch batch;
  for (std::int64_t i = 0; i < 600; ++i) {
    batch.use_index(i % 2 == 0 ? "t" : "other");
    const std::string value = TestDatabase::value_of(15999 - i / 2, 200);
    batch.add({.action = Action::kDeleteIfEqual, .key = Key(7), .expected = Value{value}});
  }
  must(db->apply(batch, answers));
  EXPECT_LT(fetches_since_reset(), stats().pages + 300 * 20UL);
  EXPECT_EQ(answered(Outcome::kDeleted), 300);
}

TEST_F(Work, OperationsByValueOnLongListsAgreeWithAMap) {
  db.create("t", {.duplicates = true});
  ModelIndex model({.duplicates = true});
  std::mt19937_64 random(1);
  // Low values are common, and high ones rare.
  const auto value = [&] { return std::to_string(random() % (1 + random() % 150)); };
  const auto action = [&] {
    if (random() % 1500 == 0) return Action::kDelete;
    constexpr std::array kActions{Action::kInsert, Action::kInsert, Action::kCompareAndSwap,
                                  Action::kCompareAndSwap, Action::kDeleteIfEqual};
    return kActions.at(random() % kActions.size());
  };
  for (int round = 0; round < 60; ++round) {
    std::vector<ModelAnswer> expected;
    run(static_cast<std::int64_t>(1 + random() % 1500), [&](std::int64_t /*i*/) {
      ModelOperation operation{action(), static_cast<std::int64_t>(random() % 2), value(), value()};
      expected.push_back(model.run(operation));
      return operation;
    });
    for (std::size_t i = 0; i < expected.size(); ++i) {
      ASSERT_TRUE(ModelAnswer::of(answers[i]) == expected[i]) << round << ", " << i;
    }
    ASSERT_EQ(read_all(db.index("t")), model.rows());
  }
}

TEST_F(Work, ALargeValueIsReadOnlyToBeShownOrToMeetOneOfItsSize) {
  for (const bool duplicates : {false, true}) {
    if (duplicates) must(db->drop_index("t"));
    db.create("t", {.duplicates = duplicates});
    db.put("t", 7, std::string(limits::kMaxValueBytes, 'v'));
    const std::uint64_t pages = stats().pages;
    for (const Action action : {Action::kSearch, Action::kInsertIfAbsent, Action::kCompareAndSwap,
                                Action::kDeleteIfEqual}) {
      const std::uint64_t fetches =
          run(500, [&](std::int64_t /*i*/) { return ModelOperation{action, 7, "new", "other"}; });
      EXPECT_LT(fetches, 3 * pages + 500 * 3UL) << duplicates;
      EXPECT_EQ(answers.values().size(), limits::kMaxAnswerBytes);
      EXPECT_TRUE(answers[3].value_omitted);
    }
  }
}

TEST_F(Work, InsertsAndSearchesStayCheapAfterLazyDeletes) {
  db.create("t", {.duplicates = true, .lazy_delete = true});
  append_values(16000);
  db.erase("t", 7);
  EXPECT_LE(stats().pages, limits::kMaxEmptyLeaves + 8);
  for (const Action action : {Action::kSearch, Action::kInsert}) {
    EXPECT_LT(run(100, [&](std::int64_t i) { return ModelOperation{action, i}; }), 100 * 20);
  }
}

TEST_F(Work, ARangePassesFewEmptyLeavesInWhateverOrderTheyWereEmptied) {
  std::vector<std::int64_t> keys(3000);
  std::ranges::generate(keys, [key = 0]() mutable { return ++key; });
  for (int round = 0; round < 3; ++round) {
    if (round > 0) must(db->drop_index("t"));
    if (round == 1) std::ranges::reverse(keys);
    if (round == 2) std::ranges::shuffle(keys, std::mt19937_64(1));
    db.create("t", {.order = 3, .lazy_delete = true});
    db.fill("t", 0, 3002);
    run(3000, [&](std::int64_t i) {
      return ModelOperation{Action::kDelete, keys[static_cast<std::size_t>(i)]};
    });
    for (const bool reverse : {false, true}) {
      EXPECT_EQ(read_all(db.index("t"), {.reverse = reverse}).size(), 2);
      EXPECT_LE(fetches_since_reset(), stats().height + limits::kMaxEmptyLeaves + 2);
    }
    EXPECT_THAT(db.problems(), IsEmpty());
  }
}

TEST_F(Work, ALazyTreeThatServesAsAQueueStaysSmall) {
  db.create("t", {.order = 3, .lazy_delete = true});
  run(16000, [](std::int64_t i) {
    return i % 2 == 0 ? ModelOperation{Action::kInsert, i / 2}
                      : ModelOperation{Action::kDelete, i / 2 - 10};
  });
  EXPECT_EQ(stats().info.records, 10);
  EXPECT_LT(stats().pages, 60);
}

TEST_F(Work, CollidingKeysCostAHashNoMoreThanAChainAndADescent) {
  for (const std::optional<std::uint32_t> order : {std::optional(3U), {}}) {
    db.create("t",
              {.kind = IndexKind::kHash, .order = order, .hash_function = HashFunction::kLowBits});
    const auto on_all = [&](Action action) {
      return run(8000, [&](std::int64_t i) {
        return ModelOperation{action, i << 32, TestDatabase::value_of(i, 400)};
      });
    };
    EXPECT_LT(on_all(Action::kInsert), 8000 * 80);
    EXPECT_LT(on_all(Action::kInsert), 8000 * 40);
    EXPECT_EQ(answered(Outcome::kReplaced), 8000);
    EXPECT_EQ(db.get("t", std::int64_t{7777} << 32), TestDatabase::value_of(7777, 400));
    EXPECT_EQ(db.get("t", std::int64_t{8000} << 32), std::nullopt);
    const Rows rows = read_all(db.index("t"));
    EXPECT_EQ(rows.size(), 8000);
    EXPECT_THAT(db.problems(), IsEmpty());
    must(db->compact("t"));
    EXPECT_EQ(read_all(db.index("t")), rows);

    EXPECT_LT(on_all(Action::kDelete), 8000 * 80);
    EXPECT_EQ(answered(Outcome::kDeleted), 8000);
    EXPECT_EQ(stats().pages, 3);
    must(db->drop_index("t"));
  }
}

TEST_F(Work, ChainsThatAShrinkingDirectoryJoinsStayShort) {
  db.create("t", {.kind = IndexKind::kHash, .order = 3, .hash_function = HashFunction::kLowBits});
  const auto deep = [](Action action) {
    return [action](std::int64_t i) { return ModelOperation{action, (i % 8 + 1) << 13 | i << 32}; };
  };
  db.fill("t", 1, 8192, 0);
  run(100, deep(Action::kInsert));
  db.erase("t", 1, 8192);
  run(100, deep(Action::kSearch));
  EXPECT_EQ(answered(Outcome::kFound), 100);
  db.get("t", 0);
  EXPECT_LE(stats().counters.page_reads, limits::kMaxChainPages + 4);
}

TEST_F(Work, OneRecordCannotMakeADirectoryDoubleAndHalveOverAndOver) {
  db.create("t", {.kind = IndexKind::kHash, .order = 3, .hash_function = HashFunction::kLowBits});
  run(4096, [](std::int64_t i) { return ModelOperation{Action::kInsert, 2 * i + 1}; });
  run(3, [](std::int64_t i) { return ModelOperation{Action::kInsert, i << 32}; });
  const std::uint64_t fetches = run(1000, [](std::int64_t i) {
    return ModelOperation{i % 2 == 0 ? Action::kInsert : Action::kDelete, 1 << 14};
  });
  EXPECT_EQ(answered(Outcome::kDeleted), 500);
  EXPECT_LT(fetches, 4'000'000);
}

TEST_F(Work, TheHeapReusesRoomWhateverTheMixOfSizes) {
  for (const std::size_t large : {700U, 1100U, 1400U, 2000U}) {
    db.create("t", {.storage = Storage::kHeap});
    for (std::int64_t round = 0; round < 10; ++round) {
      run(2000, [&](std::int64_t i) -> ModelOperation {
        if (i % 2 == 0) return {Action::kInsert, i / 2 % 200, std::string(large, 'B')};
        return {Action::kInsert, 1000 + 2000 * round + i, std::string(20, 's')};
      });
    }
    const std::size_t bytes = 200 * large + 10'000UL * 45;
    EXPECT_LT(stats().pages, 3 * bytes / 2 / limits::kMinPageBytes) << large;
    EXPECT_THAT(db.problems(), IsEmpty());
    must(db->drop_index("t"));
  }
}

}  // namespace
}  // namespace keyleaf::testing
