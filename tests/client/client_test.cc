// The library against a real daemon.
#include "keyleaf/client/client.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <optional>
#include <set>

#include "client/daemon_test.h"
#include "keyleaf/limits.h"
#include "support/process.h"

namespace keyleaf::client {
namespace {

using ::testing::ElementsAre;

class ClientTest : public ::testing::Test {
 protected:
  RangeChunk read(const RangeQuery& query) const {
    RangeChunk all;
    EXPECT_TRUE(client.range("", query, [&](const RangeChunk& chunk) {
      all.entries.insert(all.entries.end(), chunk.entries.begin(), chunk.entries.end());
      all.resume_token = chunk.resume_token;
      return Result<>();
    }));
    return all;
  }

  testing::Daemon daemon{KEYLEAFD_PROGRAM, {"--in-memory"}};
  Client client{{.address = daemon.address()}};
};

TEST_F(ClientTest, ConditionalWritesTellWhatTheKeyHolds) {
  EXPECT_EQ(client.insert("", 1, "a").value().outcome, Outcome::kInserted);
  EXPECT_EQ(client.insert_if_absent("", 1, "b").value().value, Value("a"));
  EXPECT_EQ(client.compare_and_swap("", 1, "c", "b").value().outcome, Outcome::kMismatch);
  EXPECT_EQ(client.compare_and_swap("", 1, "", "a").value().outcome, Outcome::kReplaced);
  EXPECT_EQ(client.remove_if_equal("", 1, "a").value().outcome, Outcome::kMismatch);
  EXPECT_EQ(client.remove("", 1).value().value, Value(""));
  EXPECT_EQ(client.search("", 1).value().value, std::nullopt);
}

TEST_F(ClientTest, RangesGoOnAcrossCallsAndKeepTheirLimits) {
  for (const char* key : {"a", "b", "c", "d", "e", "f"}) {
    ASSERT_TRUE(client.insert("", key, std::string(limits::kMaxValueBytes, *key)));
  }
  std::vector<ShortRange> ranges{{.limit = 5}, {.range = {"x"}}, {.range = {"c"}, .reverse = true}};
  ranges.resize(limits::kMaxBatchRanges + 10, {.range = {"y"}});
  ranges.push_back({.range = {.prefix = "b"}});
  std::vector<std::string> keys(ranges.size());
  std::set<std::size_t> visited;
  ASSERT_TRUE(client.ranges("", ranges, [&](std::size_t position, std::span<const RowView> rows) {
    visited.insert(position);
    for (const auto& [key, value] : rows) {
      keys[position] += std::get<std::string_view>(key);
      EXPECT_EQ(value, std::string(limits::kMaxValueBytes, keys[position].back()));
    }
    return Result<>();
  }));
  EXPECT_EQ(visited.size(), ranges.size());
  std::erase(keys, "");
  EXPECT_THAT(keys, ElementsAre("abcde", "fedc", "b"));
}

TEST_F(ClientTest, RangesReadASnapshotAndStopAtTheHandlersError) {
  ASSERT_TRUE(client.insert("", 1, "old"));
  const SnapshotId snapshot = client.open_snapshot().value();
  ASSERT_TRUE(client.insert("", 2, "new"));
  const std::vector<ShortRange> twice(2);
  std::vector<KeyView> seen;
  const auto take_and_fail = [&](std::size_t /*position*/, std::span<const RowView> rows) {
    for (const RowView& row : rows) seen.push_back(row.value.empty() ? row.key : row.value);
    return Result<>(fail(ErrorCode::kCancelled, "enough"));
  };
  EXPECT_EQ(failure_of(
                client.ranges("", twice, take_and_fail, {.keys_only = true, .snapshot = snapshot})),
            ErrorCode::kCancelled);
  EXPECT_THAT(seen, ElementsAre(KeyView(1)));
}

TEST_F(ClientTest, FlushingAPipelineDeliversItsRepliesAndLeavesItOpen) {
  int replies = 0;
  Pipeline pipeline = client.pipeline("", [&](const PipelineReply&) { ++replies; }).value();
  PipelineBatch batch;
  batch.add(Action::kInsert, 1, "a");
  for (const int expected : {2, 4}) {
    ASSERT_TRUE(pipeline.send(batch) && pipeline.send(batch) && pipeline.flush());
    EXPECT_EQ(replies, expected);
  }
  batch.add(Action::kInsert, 2, std::string(limits::kMaxValueBytes + 1, 'x'));
  ASSERT_TRUE(pipeline.send(batch));
  EXPECT_EQ(failure_of(pipeline.flush()), ErrorCode::kInvalidArgument);
}

TEST_F(ClientTest, BatchSpansIndexesAndIsAllOrNothing) {
  ASSERT_TRUE(client.create_index("points", {.fields = 2}));
  const std::string key("\0\xFF", 2);
  std::vector<Operation> steps{{Action::kInsert, "points", 1, Fields{1, -2}},
                               {Action::kInsertIfAbsent, "", key, "v"},
                               {Action::kSearch, "points", 1},
                               {Action::kDelete, "absent", 1}};
  EXPECT_EQ(failure_of(client.batch(steps)), ErrorCode::kNotFound);
  steps.pop_back();
  const auto answers = client.batch(steps).value();
  EXPECT_EQ(answers.at(0).outcome, Outcome::kInserted);
  EXPECT_EQ(answers.at(2).value, Value(Fields{1, -2}));
  EXPECT_EQ(client.search("", key).value().value, Value("v"));
}

TEST_F(ClientTest, SnapshotKeepsItsMomentUntilClosed) {
  ASSERT_TRUE(client.insert("", 1, "then"));
  const SnapshotId snapshot = client.open_snapshot().value();
  ASSERT_TRUE(client.insert("", 1, "now"));
  EXPECT_EQ(client.search("", 1, snapshot).value().value, Value("then"));
  EXPECT_EQ(read({.snapshot = snapshot}).entries.at(0).value, Value("then"));
  ASSERT_TRUE(client.close_snapshot(snapshot));
  EXPECT_EQ(failure_of(client.search("", 1, snapshot)), ErrorCode::kAborted);
}

TEST_F(ClientTest, RangeResumesAfterItsToken) {
  for (const int key : {1, 2, 3}) ASSERT_TRUE(client.insert("", key, "v"));
  const RangeChunk rest = read({.resume_token = read({.limit = 2}).resume_token});
  ASSERT_EQ(rest.entries.size(), 1U);
  EXPECT_EQ(rest.entries[0].key, Key(3));
}

TEST_F(ClientTest, RangeCarriesLargeValuesAndStopsWhenItsHandlerFails) {
  const std::string large(limits::kMaxValueBytes, 'x');
  for (int key = 0; key < 20; ++key) ASSERT_TRUE(client.insert("", key, large));
  EXPECT_EQ(read({}).entries.size(), 20U);
  int chunks = 0;
  const auto stopped = client.range("", {}, [&](const RangeChunk&) -> Result<> {
    ++chunks;
    return fail(ErrorCode::kInternal, "enough");
  });
  EXPECT_EQ(failure_of(stopped), ErrorCode::kInternal);
  EXPECT_EQ(chunks, 1);
}

TEST_F(ClientTest, PipelineAnswersEveryActionInOrder) {
  std::vector<Outcome> outcomes;
  std::string values;
  auto pipeline = client.pipeline("", [&](const PipelineReply& reply) {
    for (const AnswerView& answer : reply.answers) {
      outcomes.push_back(answer.outcome);
      values += answer.value.value_or("-");
    }
  });
  PipelineBatch batch;
  batch.add(Action::kInsert, "k", "a");
  batch.add(Action::kInsertIfAbsent, "k", "b");
  batch.add(Action::kCompareAndSwap, "k", "c", "a");
  ASSERT_TRUE(pipeline.value().send(batch));
  batch.clear();
  batch.add(Action::kDeleteIfEqual, "k", {}, "a");
  batch.add(Action::kDelete, "k");
  batch.add(Action::kSearch, "k");
  ASSERT_TRUE(pipeline->send(batch));
  ASSERT_TRUE(pipeline->finish());
  using enum Outcome;
  EXPECT_THAT(outcomes, ElementsAre(kInserted, kExists, kReplaced, kMismatch, kDeleted, kNotFound));
  EXPECT_EQ(values, "-a-cc-");
  EXPECT_EQ(failure_of(pipeline->send(batch)), ErrorCode::kFailedPrecondition);
}

TEST_F(ClientTest, PipelineFlowsWithLargeMessagesBothWaysAndMarksOmittedValues) {
  const std::string large(limits::kMaxValueBytes, 'x');
  int omitted = 0;
  const auto count = [&](const PipelineReply& reply) { omitted += reply.answers[4].value ? 0 : 1; };
  auto pipeline = client.pipeline("", count, {.window = limits::kMaxPipelineWindow});
  PipelineBatch batch;
  batch.add(Action::kInsert, 1, large);
  for (int n = 0; n < 4; ++n) batch.add(Action::kSearch, 1);
  for (int n = 0; n < 40; ++n) ASSERT_TRUE(pipeline.value().send(batch));
  ASSERT_TRUE(pipeline->finish());
  EXPECT_EQ(omitted, 40);
}

TEST_F(ClientTest, PipelineRefusesAnOversizedBatchAndReportsAFailedOne) {
  auto pipeline = client.pipeline("absent", [](const PipelineReply&) { ADD_FAILURE(); });
  PipelineBatch batch;
  batch.add(Action::kInsert, 1, std::string(limits::kMaxPipelineBatchBytes + 1, 'x'));
  EXPECT_EQ(failure_of(pipeline.value().send(batch)), ErrorCode::kInvalidArgument);
  batch.clear();
  batch.add(Action::kSearch, 1);
  ASSERT_TRUE(pipeline->send(batch));
  EXPECT_EQ(failure_of(pipeline->finish()), ErrorCode::kNotFound);
}

TEST_F(ClientTest, AllValuesOfAKeyComeInOrderHoweverLargeTheyAre) {
  ASSERT_TRUE(client.create_index("d", {.duplicates = true}));
  std::string initials;
  const auto note = [&](const Value& value) {
    initials += std::get<std::string>(value).front();
    return Result<>();
  };
  for (const std::size_t size : {std::size_t{1}, limits::kMaxValueBytes}) {
    EXPECT_EQ(client.search_all("d", 1, note), 0U);
    EXPECT_EQ(client.insert("d", 1, "z").value().outcome, Outcome::kInserted);
    for (const char letter : std::string_view("edcba")) {
      EXPECT_EQ(client.insert("d", 1, std::string(size, letter)).value().outcome,
                Outcome::kAppended);
    }
    EXPECT_EQ(client.search("d", 1).value().value, Value("z"));
    EXPECT_EQ(client.remove_if_equal("d", 1, "z").value().deleted, 1U);
    EXPECT_EQ(client.search_all("d", 1, note), 5U);
    const auto refuse = [](const Value&) -> Result<> {
      return fail(ErrorCode::kInternal, "enough");
    };
    EXPECT_EQ(failure_of(client.search_all("d", 1, refuse)), ErrorCode::kInternal);
    EXPECT_EQ(client.remove("d", 1).value().deleted, 5U);
  }
  EXPECT_EQ(initials, "edcbaedcba");
}

TEST_F(ClientTest, BulkLoadCutsItsStreamByCountAndBytesAndAppearsAtTheCommit) {
  ASSERT_TRUE(client.create_index("t"));
  constexpr std::int64_t kSmall = 3 * limits::kMaxBatchOperations;
  const std::string large(limits::kMaxValueBytes, 'x');
  auto loader = client.bulk_load("t", {.fill_factor = 0.5}).value();
  for (std::int64_t key = 0; key < kSmall; ++key) ASSERT_TRUE(loader.add(key, "v"));
  for (std::int64_t key = kSmall; key < kSmall + 9; ++key) ASSERT_TRUE(loader.add(key, large));
  EXPECT_EQ(client.get_index("t").value().records, 0U);
  EXPECT_EQ(loader.commit(), std::uint64_t{kSmall + 9});
  EXPECT_EQ(client.search("t", kSmall).value().value, Value(large));
  EXPECT_NEAR(client.stats("t").value().fill_factor, 0.5, 0.05);
  EXPECT_EQ(failure_of(loader.commit()), ErrorCode::kFailedPrecondition);
}

TEST_F(ClientTest, BulkLoadThatFailsIsCancelledOrIsDroppedChangesNothing) {
  ASSERT_TRUE(client.create_index("t", {.key_type = KeyType::kBytes}));
  const std::string large(limits::kMaxValueBytes, 'x');
  const auto begun = [&](const Client& through) {
    auto loader = through.bulk_load("t").value();
    EXPECT_TRUE(loader.add("m", large));
    return loader;
  };
  begun(client);

  auto unsorted = begun(client);
  ASSERT_TRUE(unsorted.add("a", "v"));
  EXPECT_EQ(failure_of(unsorted.commit()), ErrorCode::kInvalidArgument);

  auto oversized = begun(client);
  EXPECT_EQ(failure_of(oversized.add("n", large + 'x')), ErrorCode::kInvalidArgument);
  EXPECT_EQ(failure_of(oversized.commit()), ErrorCode::kInvalidArgument);

  std::stop_source stop;
  auto cancelled = begun(client.with_stop_token(stop.get_token()));
  stop.request_stop();
  EXPECT_EQ(failure_of(cancelled.commit()), ErrorCode::kCancelled);

  EXPECT_EQ(client.get_index("t").value().records, 0U);
  EXPECT_EQ(begun(client).commit(), 1U);
}

// No client is made here, so nothing can be sent or looked up.
TEST(ClientCredentials, ATokenLeavesTheMachineOnlyUnderTls) {
  for (const char* address : {"127.0.0.1:1", "127.9.9.9:1", "localhost:1", "[::1]:1", "unix:a"}) {
    EXPECT_TRUE(check_credentials({.address = address, .token = "t"})) << address;
  }
  for (const char* address : {"192.0.2.1:1", "[2001:db8::1]:1", "127.0.0.1.invalid:1",
                              "a.localhost:1", "ipv4:192.0.2.1:1,127.0.0.1:1"}) {
    SCOPED_TRACE(address);
    EXPECT_EQ(failure_of(check_credentials({.address = address, .token = "t"})),
              ErrorCode::kInvalidArgument);
    EXPECT_TRUE(check_credentials({.address = address, .tls = TlsOptions(), .token = "t"}));
    EXPECT_TRUE(check_credentials({.address = address}));
  }
}

TEST(ClientCredentials, RefusedOnesFailCallsOfEveryShape) {
  const testing::Daemon daemon(KEYLEAFD_PROGRAM, {"--in-memory"});
  // gRPC reaches the daemon by this spelling, which the guard does not know as loopback.
  const std::string address = "ipv4:" + daemon.address();
  ASSERT_TRUE(Client({.address = address}).ping());
  for (const ClientOptions& options : {ClientOptions{.address = address, .token = "t"},
                                       ClientOptions{.address = daemon.address(), .token = "\n"}}) {
    const Client client(options);
    const std::string refusal = check_credentials(options).error().message;
    EXPECT_EQ(client.ping().error().message, refusal);
    const auto ignore = [](const RangeChunk&) { return Result<>(); };
    EXPECT_EQ(client.range("", {}, ignore).error().message, refusal);
    EXPECT_EQ(client.bulk_load("t").value().commit().error().message, refusal);
  }
}

TEST(ClientConnection, IsMadeAgainOnceTheServerIsBack) {
  const testing::TempDirectory directory;
  const std::string address = "unix:" + (directory / "socket").string();
  const Client client({.address = address});
  for (int start = 0; start < 2; ++start) {
    EXPECT_EQ(failure_of(client.ping()), ErrorCode::kUnavailable);
    const testing::Process daemon({KEYLEAFD_PROGRAM, "--in-memory", "--listen", address});
    EXPECT_TRUE(testing::eventually([&] { return client.ping().has_value(); }));
  }
}

using BusyServer = DaemonTest;

TEST_F(BusyServer, ALoadGoesInBatchesWhileNoMoreBulkLoadsAreTaken) {
  ASSERT_TRUE(client.create_index("held"));
  std::vector<BulkLoader> loads;
  for (std::size_t count = 0; count < limits::kMaxBulkLoads; ++count) {
    // A full request leaves at once, and so begins the load.
    BulkLoader& load = loads.emplace_back(client.bulk_load("held").value());
    ASSERT_TRUE(load.add(1, std::string(limits::kBulkLoadRequestBytes, 'v')));
  }
  int attempt = 0;
  EXPECT_TRUE(testing::eventually([&] {
    testing::Process load({KEYLEAF_PROGRAM, "--server", address, "--index",
                           "t" + std::to_string(++attempt), "load", "-", "--json"},
                          "1,a\n");
    EXPECT_EQ(load.wait(), 0) << load.err();
    return load.out().contains(R"("inserted":1,"replaced":0,"bad_rows":0,"bulk":false)");
  }));
}

}  // namespace
}  // namespace keyleaf::client
