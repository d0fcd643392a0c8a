// Revisions, counters and lifetimes, against a real daemon.
#include <limits>
#include <vector>

#include "client/daemon_test.h"

namespace keyleaf::client {
namespace {

using namespace std::chrono_literals;

using Revisions = DaemonTest;

TEST_F(Revisions, GrowWithEveryKindOfWrite) {
  std::vector<Revision> seen(1);
  ASSERT_TRUE(client.create_index("t", {}, &seen.emplace_back()));
  BulkLoader loader = client.bulk_load("t").value();
  ASSERT_TRUE(loader.add(1, "a"));
  ASSERT_TRUE(loader.commit(&seen.emplace_back()));
  seen.push_back(client.insert("t", 2, "b").value().revision);
  seen.push_back(client.increment("t", 3).value().revision);
  seen.push_back(client.set_lifetime("t", 3, {.ttl = 1h}).value().revision);
  seen.push_back(client.remove("t", 2).value().revision);
  const std::vector<Operation> operations{{Action::kInsert, "t", 4, "d"}};
  seen.push_back(client.batch(operations).value().at(0).revision);
  seen.push_back(client.transact({.operations = operations}).value().revision);
  Pipeline pipeline =
      client.pipeline("t", [&](const PipelineReply& reply) { seen.push_back(reply.revision); })
          .value();
  PipelineBatch batch;
  batch.add(Action::kInsert, 5, "e");
  ASSERT_TRUE(pipeline.send(batch) && pipeline.finish());
  ASSERT_TRUE(client.delete_range("t", {}, &seen.emplace_back()));
  ASSERT_TRUE(client.drop_index("t", &seen.emplace_back()));

  ASSERT_EQ(seen.size(), 12U);
  for (std::size_t at = 1; at < seen.size(); ++at) EXPECT_LT(seen[at - 1], seen[at]) << at;
}

TEST_F(Revisions, EveryKindOfReadTellsTheLastWriteThatItSaw) {
  const Revision written = client.insert("", 1, "a").value().revision;
  const auto ignore = [](const auto&...) { return Result<>(); };
  std::vector seen{client.search("", 1).value().revision, client.search("", 2).value().revision,
                   client.search_with_digest("", 1).value().revision,
                   client.get_lifetime("", 1).value().revision};
  ASSERT_TRUE(client.search_all("", 1, ignore, SnapshotId::kPresent, &seen.emplace_back()));
  ASSERT_TRUE(client.ranges("", std::vector<ShortRange>(1), ignore, {}, &seen.emplace_back()));
  ASSERT_TRUE(client.open_snapshot({}, &seen.emplace_back()));
  ASSERT_TRUE(client.range("", {.range = {.start = 9}}, [&](const RangeChunk& chunk) {
    seen.push_back(chunk.revision);
    return Result<>();
  }));
  EXPECT_EQ(seen, std::vector(8, written));
}

using Counters = DaemonTest;

TEST_F(Counters, StartAtZeroAndLeaveAloneWhatTheyCannotAddTo) {
  EXPECT_EQ(client.increment("", "n").value().value, 1);
  EXPECT_EQ(client.increment("", "n", -5).value().value, -4);
  EXPECT_EQ(client.increment("", "n", std::numeric_limits<std::int64_t>::min()).value().outcome,
            Outcome::kOverflow);
  ASSERT_TRUE(client.insert("", "word", "abc"));
  EXPECT_EQ(client.increment("", "word").value().outcome, Outcome::kNotANumber);
  EXPECT_EQ(stored("n"), "-4");
}

TEST_F(Counters, CountInBatchesAndPipelines) {
  const std::vector<Operation> operations{{.action = Action::kIncrement, .key = "n", .by = 10}};
  EXPECT_EQ(client.batch(operations).value().at(0).value, Value("10"));
  std::vector<std::string> values;
  Pipeline pipeline = client
                          .pipeline("",
                                    [&](const PipelineReply& reply) {
                                      for (const AnswerView& answer : reply.answers)
                                        values.emplace_back(answer.value.value());
                                    })
                          .value();
  PipelineBatch batch;
  batch.add(Action::kIncrement, "n");
  batch.add_increment("n", std::numeric_limits<std::int64_t>::min());
  ASSERT_TRUE(pipeline.send(batch) && pipeline.finish());
  EXPECT_THAT(values, ::testing::ElementsAre("11", "-9223372036854775797"));
}

class Lifetimes : public DaemonTest {
 protected:
  bool expires(const Key& key) const {
    return client.get_lifetime("", key).value().left.has_value();
  }
};

TEST_F(Lifetimes, EveryWayToStoreAKeyCanGiveItOne) {
  const Lifetime hour{.ttl = 1h};
  ASSERT_TRUE(client.insert("", 1, "a", hour) && client.insert_if_absent("", 2, "a", hour));
  ASSERT_TRUE(client.insert("", 3, "a") && client.compare_and_swap("", 3, "b", "a", hour));
  ASSERT_TRUE(client.insert("", 4, "a") && client.set_lifetime("", 4, hour));
  ASSERT_TRUE(client.increment("", 5, 1, hour));
  ASSERT_TRUE(client.batch(
      std::vector<Operation>{{.action = Action::kInsert, .key = 6, .lifetime = hour}}));
  Pipeline pipeline = client.pipeline("", [](const auto&) {}).value();
  PipelineBatch batch;
  batch.set_lifetime(hour);
  batch.add(Action::kInsert, 7, "a");
  ASSERT_TRUE(pipeline.send(batch));
  batch.clear();
  batch.add(Action::kInsert, 8, "a");
  ASSERT_TRUE(pipeline.send(batch) && pipeline.finish());

  for (std::int64_t key = 1; key <= 7; ++key) EXPECT_TRUE(expires(key)) << key;
  EXPECT_FALSE(expires(8));
}

TEST_F(Lifetimes, AnOverwriteMakesAKeyPermanentUnlessItKeepsTheLifetime) {
  ASSERT_TRUE(client.insert("", 1, "a", {.ttl = 1h}) && client.insert("", 1, "b", {.keep = true}));
  EXPECT_TRUE(expires(1));
  ASSERT_TRUE(client.insert("", 1, "c"));
  EXPECT_FALSE(expires(1));
  ASSERT_TRUE(client.set_lifetime("", 1, {.ttl = 1ms}));
  EXPECT_TRUE(testing::eventually([&] { return stored(1) == "absent"; }));
  EXPECT_FALSE(client.get_lifetime("", 1).value().found);
}

TEST_F(Lifetimes, ImpossibleOnesAreRefused) {
  for (const Lifetime& lifetime :
       {Lifetime{.ttl = 0s}, Lifetime{.ttl = -1s}, Lifetime{.ttl = std::chrono::years(101)},
        Lifetime{.ttl = 1s, .lease = LeaseId{1}}}) {
    EXPECT_EQ(failure_of(client.insert("", 1, "a", lifetime)), ErrorCode::kInvalidArgument);
  }
  EXPECT_EQ(client.insert("", 1, "a", {.lease = LeaseId{999}}).value().outcome, Outcome::kNoLease);
  EXPECT_EQ(stored(1), "absent");
}

}  // namespace
}  // namespace keyleaf::client
