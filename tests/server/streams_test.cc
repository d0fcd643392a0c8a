// RangeSearch and Pipeline.
#include <string>
#include <thread>
#include <vector>

#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::SizeIs;
using ::testing::UnorderedElementsAre;

using Ranges = ServedDatabase;

TEST_F(Ranges, IncludeBothEndsInEitherDirection) {
  client->fill(10, 2);
  const std::string range = "range { start { integer: 3 } end { integer: 5 } } ";
  EXPECT_THAT(client->scan(range).keys, ElementsAre(3, 4, 5));
  EXPECT_THAT(client->scan(range + "reverse: true limit: 2").keys, ElementsAre(5, 4));
  EXPECT_EQ(client->scan(range + "count_only: true").text(), "count: 3");
  EXPECT_EQ(client->scan("range { start { integer: 9 } }").text(),
            "entries { key { integer: 9 } value { data: \"9:\" } } count: 1");
  EXPECT_EQ(client->scan("range { end { integer: 0 } } keys_only: true").text(),
            "entries { key { integer: 0 } } count: 1");
}

TEST_F(Ranges, ArePackedByColumnOnRequest) {
  const auto first_response = [&](const std::string& text) {
    v1::RangeSearchResponse response;
    EXPECT_TRUE(client->open_range(from_text<v1::RangeSearchRequest>("by_column: true " + text))
                    ->Read(&response));
    return without_revision(response);
  };
  client->fill(2, 2);
  const std::string keys = "count: 2 integer_keys: 0 integer_keys: 1";
  EXPECT_EQ(first_response(""), keys + " values { sizes: 2 sizes: 2 data: \"0:1:\" }");
  EXPECT_EQ(first_response("keys_only: true"), keys);
  EXPECT_EQ(first_response("count_only: true"), "count: 2");

  client->ask(&Admin::CreateIndex, "index: 'records' options { fields: 1 }");
  client->ask(&Records::Insert,
              "index: 'records' key { integer: 65 } value { record { fields: 65 } }");
  EXPECT_EQ(
      first_response("index: 'records'"),
      R"(count: 1 integer_keys: 65 values { sizes: 4 data: "A\000\000\000" } values_are_records: true)");
}

TEST_F(Ranges, AnEmptyOneStillHasAResponse) {
  client->fill(10, 2);
  const Scanned backwards = client->scan("range { start { integer: 5 } end { integer: 3 } }");
  EXPECT_EQ(backwards.text(), "");
  EXPECT_EQ(backwards.responses, 1);
}

TEST_F(Ranges, ACountOfManyRecordsIsOneResponse) {
  client->fill(100'000, 8);
  const Scanned counted = client->scan("count_only: true");
  EXPECT_EQ(counted.text(), "count: 100000");
  EXPECT_EQ(counted.responses, 1);
}

TEST_F(Ranges, ResumeAfterALimitOrAnyResponse) {
  client->fill(5000, 100);
  v1::RangeSearchRequest request;
  request.set_resume_token(client->scan("limit: 4998")->resume_token());
  const Scanned rest = Stubs::read_all(client->open_range(request));
  EXPECT_THAT(rest.keys, ElementsAre(4998, 4999));
  EXPECT_EQ(rest->resume_token(), "");

  v1::RangeSearchResponse first;
  ASSERT_TRUE(client->open_range()->Read(&first));
  request.set_resume_token(first.resume_token());
  const Scanned after_first = Stubs::read_all(client->open_range(request));
  EXPECT_EQ(first.count() + after_first->count(), 5000);
  EXPECT_EQ(after_first.keys.at(0), first.entries_size());
}

TEST_F(Ranges, AHashIsReadInAnyOrder) {
  client->ask(&Admin::CreateIndex, "index: 'default' options { kind: INDEX_KIND_HASH }");
  client->fill(3, 8);
  EXPECT_THAT(client->scan("any_order: true").keys, UnorderedElementsAre(0, 1, 2));
}

TEST_F(Ranges, ADefaultClientReadsTwentyValuesOfOneMebibyte) {
  client->fill(20, limits::kMaxValueBytes);
  const Scanned all = client->scan();
  ASSERT_THAT(all->entries(), SizeIs(20));
  for (const v1::Entry& entry : all->entries()) {
    EXPECT_TRUE(entry.value().data() == value_for(entry.key().integer(), limits::kMaxValueBytes));
  }
}

TEST_F(Ranges, AStalledScanStillSeesOneMoment) {
  client->fill(20'000, 100);
  const Stubs slow(address, /*small_windows=*/true);
  const RangeStream stream = slow.open_range();
  v1::RangeSearchResponse first;
  ASSERT_TRUE(stream->Read(&first));
  EXPECT_EQ(client->ask(&Records::DeleteRange, "range {}"), "deleted: 20000");
  EXPECT_EQ(first.count() + Stubs::read_all(stream)->count(), 20'000);
}

TEST_F(Ranges, FiftyUnreadScansBlockNobodyAndCancellingFreesThem) {
  client->fill(20'000, 100);
  const Stubs slow(address, /*small_windows=*/true);
  std::vector<RangeStream> unread(50);
  for (RangeStream& stream : unread) stream = slow.open_range();
  ASSERT_TRUE(calls_come_to(50));

  EXPECT_EQ(to_text(client->put(0, "written")), "OK");
  EXPECT_EQ(client->get(0), "written");
  EXPECT_EQ(client->scan()->count(), 20'000);
  EXPECT_TRUE(calls_come_to(50));
  for (const RangeStream& stream : unread) stream.context->TryCancel();
  EXPECT_TRUE(calls_come_to(0));
}

TEST_F(Ranges, AnUnreadScanEndsAtItsDeadline) {
  client->fill(20'000, 100);
  const Stubs slow(address, /*small_windows=*/true);
  RangeStream stream;
  stream.context->set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(1));
  stream.rpc = slow.records->RangeSearch(stream.context.get(), {});
  stream->WaitForInitialMetadata();
  EXPECT_TRUE(calls_come_to(0));
  EXPECT_FALSE(Stubs::read_all(stream).status.ok());
}

TEST_F(Ranges, InsertsProceedBesideEightLoopingScans) {
  client->fill(5000, 40);
  std::atomic<int> scans = 0;
  std::vector<std::jthread> scanners(8);
  for (std::jthread& scanner : scanners) {
    scanner = std::jthread([&](const std::stop_token& stop) {
      for (int round = 0; round < 100'000 && !stop.stop_requested(); ++round, ++scans) {
        // Keys arrive in order, so any one moment holds the first so many.
        const std::vector<std::int64_t> keys = client->scan("keys_only: true").keys;
        ASSERT_GE(keys.size(), 5000);
        ASSERT_EQ(keys.back() + 1, std::ssize(keys));
      }
    });
  }
  ASSERT_TRUE(eventually([&] { return scans >= 8; }));
  for (int key = 5000; key < 5100; ++key) ASSERT_EQ(to_text(client->put(key, "new")), "OK");
}

TEST_F(Ranges, ABatchOfThemIsPackedByColumn) {
  client->fill(10, 2);
  const std::string queries =
      "queries { range { start { integer: 8 } } } queries { range { start { integer: 99 } } } "
      "queries { reverse: true limit: 1 } ";
  const std::string keys =
      "counts: 2 counts: 0 counts: 1 integer_keys: 8 integer_keys: 9 integer_keys: 9";
  EXPECT_EQ(client->ask(&Records::RangeBatch, queries + "keys_only: true"), keys);
  EXPECT_EQ(client->ask(&Records::RangeBatch, queries),
            keys + " values { sizes: 2 sizes: 2 sizes: 2 data: \"8:9:9:\" }");
}

TEST_F(Ranges, ABatchOfThemIsRefusedWithTheCause) {
  client->fill(10, 2);
  client->ask(&Admin::CreateIndex, "index: 'hash' options { kind: INDEX_KIND_HASH }");
  const auto ask = [&](const std::string& text) { return client->ask(&Records::RangeBatch, text); };
  EXPECT_THAT(ask("index: 'hash' queries {}"), FailsWith("FAILED_PRECONDITION", "no order"));
  EXPECT_THAT(ask("index: 'nowhere' queries {}"), FailsWith("NOT_FOUND"));
  EXPECT_THAT(ask("queries {} queries { resume_token: 'x' }"),
              FailsWith("INVALID_ARGUMENT", "token"));
  std::string many;
  for (std::size_t i = 0; i <= limits::kMaxBatchRanges; ++i) many += "queries {} ";
  EXPECT_THAT(ask(many), FailsWith("INVALID_ARGUMENT", "1025 ranges"));
}

class Pipelines : public ServedDatabase {
 protected:
  // Each response as text, then the status. The client's side is left open if it is to fail.
  std::vector<std::string> run(const std::vector<v1::PipelineRequest>& requests,
                               bool close = true) {
    const PipelineStream stream = client->open_pipeline();
    for (const v1::PipelineRequest& request : requests) stream->Write(request);
    if (close) stream->WritesDone();
    return transcript(stream);
  }

  static std::vector<std::string> transcript(const PipelineStream& stream) {
    std::vector<std::string> lines;
    for (v1::PipelineResponse next; stream->Read(&next);) lines.push_back(without_revision(next));
    lines.push_back(to_text(stream->Finish()));
    return lines;
  }

  static v1::PipelineRequest batch(const std::string& text) {
    return from_text<v1::PipelineRequest>(text);
  }
};

TEST_F(Pipelines, EveryActionTakesItsValuesInTurn) {
  const auto request = batch(R"(
      actions: [ACTION_INSERT, ACTION_INSERT_IF_ABSENT, ACTION_COMPARE_AND_SWAP, ACTION_SEARCH,
                ACTION_DELETE_IF_EQUAL, ACTION_DELETE]
      byte_keys { sizes: [1, 1, 1, 1, 1, 1] data: 'kkkkkk' }
      values { sizes: [1, 1, 2, 1, 0] data: 'abcca' })");
  const auto answers = from_text<v1::PipelineResponse>(R"(
      outcomes: [OUTCOME_INSERTED, OUTCOME_EXISTS, OUTCOME_REPLACED, OUTCOME_FOUND,
                 OUTCOME_MISMATCH, OUTCOME_DELETED]
      values { sizes: [1, 2, 2, 2] data: 'acccccc' })");
  EXPECT_THAT(run({request, batch("")}), ElementsAre(answers.ShortDebugString(), "", "OK"));
}

TEST_F(Pipelines, ValuesAreLeftOutOnRequestOrWhenTooLarge) {
  client->fill(1, limits::kMaxValueBytes);
  const PipelineStream stream = client->open_pipeline();
  stream->Write(batch("actions: [1, 1, 1, 1, 1] integer_keys: [0, 9, 0, 0, 0]"));
  v1::PipelineResponse response;
  ASSERT_TRUE(stream->Read(&response));
  EXPECT_THAT(response.values().sizes(), SizeIs(3));
  EXPECT_THAT(response.omitted(), ElementsAre(4));
  stream->Write(batch("actions: ACTION_SEARCH integer_keys: 0 outcomes_only: true"));
  stream->WritesDone();
  EXPECT_THAT(transcript(stream), ElementsAre("outcomes: OUTCOME_FOUND", "OK"));
}

TEST_F(Pipelines, RecordsGiveTheDefaultIndexTheirShape) {
  run({batch(R"(actions: ACTION_INSERT integer_keys: 1 values_are_records: true
                values { sizes: 8 data: '\1\0\0\0\2\0\0\0' })")});
  EXPECT_EQ(client->call(&Admin::GetIndex)->info().options().fields(), 2);
}

TEST_F(Pipelines, ReadsAndWritesInFlightKeepTheirOrder) {
  constexpr int kRounds = 500;
  const auto search = batch("actions: ACTION_SEARCH integer_keys: 0");
  const PipelineStream stream = client->open_pipeline();
  const std::jthread sender([&] {
    for (int round = 1; round <= kRounds; ++round) {
      stream->Write(inserts(0, 1, static_cast<std::size_t>(round)));
      for (int i = 0; i < round % 12; ++i) stream->Write(search);
    }
  });
  v1::PipelineResponse response;
  for (int round = 1; round <= kRounds; ++round) {
    ASSERT_TRUE(stream->Read(&response));
    for (int i = 0; i < round % 12; ++i) {
      ASSERT_TRUE(stream->Read(&response));
      EXPECT_EQ(std::ssize(response.values().data()), round);
    }
  }
}

TEST_F(Pipelines, AFailureEndsTheStreamAfterEarlierAnswersAndStopsLaterBatches) {
  v1::PipelineRequest unparsable = inserts(5, 1, 8);
  unparsable.set_index("\xff");
  const std::vector<std::pair<v1::PipelineRequest, std::string>> failures{
      {batch("actions: 1 integer_keys: 1 index: 'nowhere'"), "NOT_FOUND"},
      {batch("actions: 5 integer_keys: 1 index: 'nowhere'"), "NOT_FOUND"},
      {batch("actions: 1"), "INVALID_ARGUMENT"},
      {inserts(5, 1, limits::kMaxValueBytes + 1), "INVALID_ARGUMENT"},
      {inserts(5, 5, limits::kMaxValueBytes), "INVALID_ARGUMENT"},
      {unparsable, "INVALID_ARGUMENT"}};
  for (const auto& [failing, code] : failures) {
    EXPECT_THAT(run({inserts(1, 1, 8), failing, inserts(2, 1, 8), inserts(3, 1, 8)}, false),
                ElementsAre("outcomes: OUTCOME_INSERTED", FailsWith(code)));
    EXPECT_THAT(run({failing, inserts(4, 1, 8)}, false), ElementsAre(FailsWith(code)));
    EXPECT_TRUE(calls_come_to(0));
    EXPECT_THAT(client->scan().keys, ElementsAre(1));
    client->ask(&Records::DeleteRange, "range {}");
  }
}

TEST_F(Pipelines, NoWriteTakesEffectAfterAFailedSearchThatOthersFollowed) {
  client->fill(1, 8);
  const auto search = batch("actions: ACTION_SEARCH integer_keys: 7");
  const auto failing = batch("actions: ACTION_SEARCH integer_keys: 7 index: 'nowhere'");
  for (int round = 0; round < 50; ++round) {
    EXPECT_THAT(run({search, failing, search, search, inserts(2, 1, 8)}, false),
                ElementsAre("outcomes: OUTCOME_NOT_FOUND", FailsWith("NOT_FOUND")));
  }
  EXPECT_TRUE(calls_come_to(0));
  EXPECT_THAT(client->scan().keys, ElementsAre(0));
}

TEST_F(Pipelines, ColumnsThatDoNotAddUpAreRefusedWithTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"actions: [1, 1] integer_keys: 1", "2 actions but 1 keys"},
      {"actions: [1, 1] integer_keys: 1 byte_keys { sizes: 0 }", "both integer_keys and byte_keys"},
      {"actions: 1 byte_keys { sizes: 3 data: 'ab' }", "byte_keys.sizes add up to 3"},
      {"actions: [1, 0] integer_keys: [1, 2]", "actions[1] is 0"},
      {"actions: 99 integer_keys: 1", "actions[0] is 99"},
      {"actions: 4 integer_keys: 1 values { sizes: 0 }", "take 2 values but there are 1"},
      {"actions: 2 integer_keys: 1 values { sizes: 1 data: 'ab' }", "values.data has 2 bytes"},
      {"actions: 4 integer_keys: 1 values { sizes: [4294967295, 2] data: 'a' }", "4294967297"}};
  for (const auto& [text, cause] : cases) {
    EXPECT_THAT(run({batch(text)}), ElementsAre(FailsWith("INVALID_ARGUMENT", cause)));
  }
  EXPECT_THAT(run({inserts(0, limits::kMaxBatchOperations + 1, 1)}),
              ElementsAre(FailsWith("INVALID_ARGUMENT", "limit of 16384")));
  EXPECT_THAT(client->scan().keys, IsEmpty());
}

TEST_F(Pipelines, ACancelledStreamWaitsForItsBatchesInTheEngine) {
  disk->stall_syncs(true);
  const PipelineStream stream = client->open_pipeline();
  for (int key = 0; key < 20; ++key) stream->Write(inserts(key, 1, 8));
  ASSERT_TRUE(eventually([&] { return disk->has_stalled_sync(); }));
  stream.context->TryCancel();
  EXPECT_THAT(transcript(stream), ElementsAre(FailsWith("CANCELLED")));
  client->call(&Admin::Ping);  // Follows the cancellation down the connection.
  EXPECT_TRUE(calls_come_to(1));

  disk->stall_syncs(false);
  EXPECT_TRUE(calls_come_to(0));
  const std::vector<std::int64_t> keys = client->scan().keys;
  ASSERT_THAT(keys.size(),
              ::testing::AllOf(::testing::Ge(1), ::testing::Le(limits::kPipelineWindowBatches)));
  EXPECT_EQ(keys.back() + 1, std::ssize(keys));
}

TEST_F(Pipelines, ManyLargeStreamsWaitForTheQueueInsteadOfOverflowingIt) {
  // They connect in turn: when threads make a process's first connections at once, gRPC 1.51 now
  // and then fails one with "No such file or directory".
  std::vector<Stubs> connections;
  while (connections.size() < 6) connections.emplace_back(address).call(&Admin::Ping);
  disk->stall_syncs(true);
  std::vector<std::jthread> loaders;
  loaders.reserve(connections.size());
  for (Stubs& stubs : connections) {
    loaders.emplace_back([&stubs] { EXPECT_NO_THROW(stubs.fill(10, limits::kMaxValueBytes)); });
  }
  EXPECT_TRUE(eventually([&] { return database->congested(); }));
  disk->stall_syncs(false);
}

TEST_F(Pipelines, StreamsPastTheLimitAreRefusedWhileOtherCallsGoOn) {
  std::vector<PipelineStream> idle(limits::kMaxStreams);
  for (PipelineStream& stream : idle) stream = client->open_pipeline();
  ASSERT_TRUE(calls_come_to(limits::kMaxStreams));
  EXPECT_THAT(client->scan().text(), FailsWith("RESOURCE_EXHAUSTED", "256 streams"));
  EXPECT_EQ(to_text(client->put(1, "a")), "OK");

  idle.back().context->TryCancel();
  ASSERT_TRUE(calls_come_to(limits::kMaxStreams - 1));
  EXPECT_THAT(client->scan().keys, ElementsAre(1));
}

}  // namespace
}  // namespace keyleaf::testing
