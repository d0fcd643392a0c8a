// Transactions and counters.
#include "core/applications/fixture.h"

namespace keyleaf::testing {
namespace {

using Transactions = Application;
using Counting = Application;

Operation insertion(std::int64_t key, std::string_view value) {
  return {Action::kInsert, Key(key), Value{value}};
}

Operation increment(std::int64_t key, std::string_view by) {
  return {Action::kIncrement, Key(key), Value{by}};
}

ReadDigest digest_of(const Rows& rows) {
  ReadDigest digest;
  for (const auto& [key, value] : rows) digest.add(view(key), Value{value});
  return digest;
}

TEST_F(Transactions, AFailedCheckRunsOnlyTheOtherBatchAndSaysWhatItFound) {
  put(1, "90");
  Transaction transfer{.checks = {KeyCheck{.key = Key(2), .expected = Presence::kAbsent},
                                  KeyCheck{.key = Key(1), .expected = Value{"100"}},
                                  KeyCheck{.key = Key(3), .expected = Presence::kPresent}}};
  transfer.operations.add(insertion(1, "70"));
  transfer.otherwise.add(insertion(9, "failed"));
  const TransactionResult result = run(transfer);
  EXPECT_FALSE(result.committed());
  ASSERT_EQ(result.failed_checks.size(), 2);
  EXPECT_EQ(result.failed_checks[0].position, 1);
  EXPECT_EQ(result.failed_checks[0].value, "90");
  EXPECT_EQ(result.failed_checks[1].position, 2);
  EXPECT_FALSE(result.failed_checks[1].found);
  EXPECT_THAT(db->dump().at("default"), ElementsAre(Row{1, "90"}, Row{9, "failed"}));
}

TEST_F(Transactions, SpansIndexesUnderOneRevisionAndSurvivesACrash) {
  db->create("hash", {.kind = IndexKind::kHash});
  const Revision before = put(1, "100");
  Transaction transfer{.checks = {KeyCheck{.key = Key(1), .expected = Value{"100"}},
                                  KeyCheck{"hash", Key(2), Presence::kAbsent}}};
  transfer.operations.add(insertion(1, "70"));
  transfer.operations.use_index("hash");
  transfer.operations.add(increment(2, "30"));
  const TransactionResult result = run(transfer);
  EXPECT_TRUE(result.committed());
  crash();
  EXPECT_EQ(get(1), "70");
  EXPECT_EQ(db->get("hash", 2), "30");
  EXPECT_EQ((*db)->revision(), result.answers.revision());
  EXPECT_THAT(events_after(before, "hash"), ElementsAre("insert 2 30"));
  EXPECT_THAT(events_after(result.answers.revision(), "hash"), IsEmpty());
}

TEST_F(Transactions, AnOperationThatCannotBeDoneUndoesTheOthersAndTheirEvents) {
  put(1, "word");
  const Revision before = put(2, "brief", {1s});
  const Dump dump = db->dump();
  const std::vector<std::tuple<Operation, Lifetime, Outcome>> failures{
      {increment(1, "1"), {}, Outcome::kNotANumber},
      {{Action::kInsertIfAbsent, Key(1), Value{"x"}}, {}, Outcome::kExists},
      {{Action::kCompareAndSwap, Key(1), Value{"x"}, Value{"y"}}, {}, Outcome::kMismatch},
      {{Action::kDeleteIfEqual, Key(-7), {}, Value{"y"}}, {}, Outcome::kNotFound},
      {insertion(1, "x"), {.lease = LeaseId{99}}, Outcome::kNoLease}};
  for (const auto& [operation, lifetime, outcome] : failures) {
    Transaction transaction;
    for (std::int64_t key = 2; key < 500; ++key)
      transaction.operations.add(insertion(key, std::string(100, 'n')), {1h});
    transaction.operations.add(operation, lifetime);
    transaction.otherwise.add(insertion(-1, "only for checks"));
    const TransactionResult result = run(transaction);
    EXPECT_EQ(result.failed_operation, 498);
    EXPECT_EQ(result.answers[0].outcome, outcome);
    EXPECT_EQ(db->dump(), dump);
  }
  crash();
  EXPECT_EQ(db->dump(), dump);
  EXPECT_EQ(lifetime_of(2), Lifetime{1s});
  EXPECT_THAT(events_after(before), IsEmpty());
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Transactions, OnlyABatchThatTakesEffectGivesTheDefaultIndexItsShape) {
  Transaction transaction{.checks = {KeyCheck{.key = Key(1), .expected = Presence::kPresent}}};
  transaction.operations.add(insertion(1, "v"));
  EXPECT_FALSE(run(transaction).committed());
  transaction.checks.clear();
  transaction.operations.add(increment(1, "1"));
  EXPECT_FALSE(run(transaction).committed());
  EXPECT_TRUE(db->index("default").info().unborn);
  db->put("default", "text");
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Transactions, ARangeCheckSeesPhantomsButNothingPastItsLimit) {
  for (const std::int64_t key : {10, 20, 30}) put(key);
  const KeyRange range{Key(10), Key(40)};
  const RangeCheck whole{.range = range,
                         .digest = digest_of(read_all(db->index("default"), {range}))};
  const RangeCheck last{.range = range,
                        .digest = digest_of({{30, ""}}),
                        .reverse = true,
                        .limit = 1,
                        .keys_only = true};
  put(41);
  EXPECT_TRUE(holds(whole));
  put(15);
  EXPECT_FALSE(holds(whole));
  db->erase("default", 15);
  EXPECT_TRUE(holds(whole));
  put(30, "w");
  EXPECT_FALSE(holds(whole));
  EXPECT_TRUE(holds(last));
  put(35);
  EXPECT_FALSE(holds(last));
}

TEST_F(Transactions, ALargeValueIsCheckedByItsDigestAndLeftOutOfTheAnswer) {
  std::string large(limits::kMaxValueBytes, 'x');
  put(1, large);
  const KeyCheck unchanged{.key = Key(1), .expected = digest_of({{1, large}})};
  EXPECT_TRUE(holds(unchanged));
  large.back() = 'y';
  put(1, large);
  const FailedCheck failed = run({.checks = {unchanged}}).failed_checks.at(0);
  EXPECT_TRUE(failed.found);
  EXPECT_EQ(failed.value, std::nullopt);
}

TEST_F(Transactions, ACheckReadsNoMoreThanItExpectsToFind) {
  db->fill("default", 0, 20'000);
  put(-1, std::string(limits::kMaxValueBytes, 'x'));
  Transaction transaction;
  for (int i = 0; i < 100; ++i) {
    transaction.checks.emplace_back(
        RangeCheck{.range = {Key(0)}, .digest = digest_of({{0, "other"}})});
    transaction.checks.emplace_back(KeyCheck{.key = Key(-1), .expected = Value{"short"}});
  }
  db->index("default").reset_stats();
  EXPECT_EQ(run(transaction).failed_checks.size(), 200);
  const Counters counters = db->index("default").stats().counters;
  EXPECT_LT(counters.cache_hits + counters.cache_misses, 200 * 6);
}

TEST_F(Transactions, ChecksThatKeepMeetingALargeValueStopReadingIt) {
  put(1, std::string(limits::kMaxValueBytes, 'x'));
  const Transaction transaction{std::vector<Check>(1000, RangeCheck{.digest = digest_of({})})};
  db->index("default").reset_stats();
  EXPECT_EQ(run(transaction).failed_checks.size(), 1000);
  const Counters counters = db->index("default").stats().counters;
  EXPECT_LT((counters.cache_hits + counters.cache_misses) * kBlockBytes,
            2 * limits::kMaxCheckedBytes);
}

TEST_F(Transactions, OnePastALimitOrWithoutMeaningIsRefusedAndChangesNothing) {
  db->create("hash", {.kind = IndexKind::kHash});
  const Revision before = put(1);
  const auto refusal = [&](std::vector<Check> checks) {
    Transaction transaction{std::move(checks)};
    transaction.operations.add(insertion(1, "changed"));
    TransactionResult result;
    return status_of((*db)->apply(transaction, result));
  };
  const std::string large(limits::kMaxValueBytes, 'x');
  const RangeCheck huge{.digest = {.records = ~std::uint64_t{0}}};
  EXPECT_THAT(refusal(std::vector<Check>(limits::kMaxChecks + 1, LeaseCheck{})),
              HasSubstr("up to 4096 checks"));
  EXPECT_THAT(refusal({RangeCheck{.digest = {.records = 2}}, huge}),
              HasSubstr("up to 65536 records"));
  EXPECT_THAT(refusal({RangeCheck{.digest = {.bytes = limits::kMaxCheckedBytes + 1}}}),
              HasSubstr("read less"));
  EXPECT_THAT(refusal(std::vector<Check>(5, KeyCheck{.expected = Value{large}})),
              HasSubstr("over the limit"));
  EXPECT_THAT(refusal({RangeCheck{"hash"}}), HasSubstr("is a hash"));
  EXPECT_THAT(refusal({KeyCheck{.key = Key("text")}}), HasSubstr("has integer keys"));
  EXPECT_THAT(refusal({KeyCheck{"missing"}}), StartsWith("not found"));
  EXPECT_EQ((*db)->revision(), before);
}

TEST_F(Counting, OnlyAPlainIntegerCountsAndAFailureChangesNothing) {
  const auto add = [&](std::string_view by) {
    return std::string(apply(increment(1, by))[0].value.value_or(Value{}).bytes);
  };
  EXPECT_EQ(add("1"), "1");
  EXPECT_EQ(add("-5"), "-4");
  EXPECT_EQ(add("-9223372036854775804"), "-9223372036854775808");
  EXPECT_EQ(apply(increment(1, "-1"))[0].outcome, Outcome::kOverflow);
  for (const std::string& other : Lines{"", "+1", "007", "-0", " 1", "1.0", "1e3",
                                        "9223372036854775808", std::string(9000, '1')}) {
    put(2, other);
    EXPECT_EQ(apply(increment(2, "1"))[0].outcome, Outcome::kNotANumber) << other;
    EXPECT_EQ(get(2), other);
    EXPECT_THAT(status_of(db->run("default", increment(1, other))), HasSubstr("64-bit integer"));
  }
  crash();
  EXPECT_EQ(get(1), "-9223372036854775808");
}

TEST_F(Counting, ALifetimeIsForANewCounterAlone) {
  apply(increment(1, "1"), {60s});
  pass(20s);
  apply(increment(1, "1"), {60s});
  apply(increment(1, "1"));
  EXPECT_EQ(lifetime_of(1), Lifetime{40s});
  pass(40s);
  EXPECT_EQ(apply(increment(1, "1"), {60s})[0].value->bytes, "1");
  EXPECT_EQ(lifetime_of(1), Lifetime{60s});
}

TEST_F(Counting, IsRefusedWithTheReasonWhereItHasNoMeaning) {
  db->create("records", {.fields = 2});
  db->create("many", {.duplicates = true});
  db->create("secondary", {.on = "records", .field = 2});
  EXPECT_THAT(status_of(db->run("records", increment(1, "1"))), HasSubstr("values are records"));
  EXPECT_THAT(status_of(db->run("many", increment(1, "1"))), HasSubstr("many values"));
  EXPECT_THAT(status_of(db->run("secondary", increment(1, "1"))), HasSubstr("write to its base"));
}

}  // namespace
}  // namespace keyleaf::testing
