// The client against a server that stalls, lies and breaks off, which the real one will not do.
#include <gmock/gmock.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <thread>

#include "keyleaf/client/client.h"
#include "keyleaf/limits.h"
#include "keyleaf/v1/admin_service.grpc.pb.h"
#include "keyleaf/v1/index_service.grpc.pb.h"
#include "support/process.h"

namespace keyleaf::client {
namespace {

using grpc::ServerContext;
using grpc::Status;
using ::testing::HasSubstr;

bool has_deadline(const ServerContext& context) {
  return context.deadline() != std::chrono::system_clock::time_point::max();
}

class FaultyRecords final : public v1::IndexService::Service {
 public:
  // Never answers.
  Status Search(ServerContext* context, const v1::SearchRequest* /*request*/,
                v1::SearchResponse* /*response*/) override {
    had_deadline = has_deadline(*context);
    searching = true;
    testing::eventually([context] { return context->IsCancelled(); });
    return Status::CANCELLED;
  }

  // Counts as many records as the limit, and sends none.
  Status RangeSearch(ServerContext* context, const v1::RangeSearchRequest* request,
                     grpc::ServerWriter<v1::RangeSearchResponse>* writer) override {
    had_deadline = has_deadline(*context);
    v1::RangeSearchResponse response;
    response.set_count(request->limit());
    writer->Write(response);
    return Status::OK;
  }

  // Says "not found" twice to each batch, whatever it holds, and breaks off at the third.
  Status Pipeline(
      ServerContext* /*context*/,
      grpc::ServerReaderWriter<v1::PipelineResponse, v1::PipelineRequest>* stream) override {
    v1::PipelineResponse response;
    response.add_outcomes(v1::OUTCOME_NOT_FOUND);
    response.add_outcomes(v1::OUTCOME_NOT_FOUND);
    v1::PipelineRequest request;
    for (int batch = 1; stream->Read(&request); ++batch) {
      if (batch == 3) return {grpc::UNAVAILABLE, "stopping"};
      if (request.index() == "slow") return answer_slowly(*stream, response);
      stream->Write(response);
    }
    return Status::OK;
  }

  // Fails if the client closes the stream before it has this answer.
  static Status answer_slowly(
      grpc::ServerReaderWriter<v1::PipelineResponse, v1::PipelineRequest>& stream,
      const v1::PipelineResponse& response) {
    v1::PipelineRequest none;
    const auto closed = std::async(std::launch::async, [&] { return stream.Read(&none); });
    if (closed.wait_for(std::chrono::milliseconds(200)) == std::future_status::ready)
      return {grpc::INTERNAL, "closed too soon"};
    stream.Write(response);
    return Status::OK;
  }

  // Counts more records than it sends.
  Status RangeBatch(ServerContext* /*context*/, const v1::RangeBatchRequest* /*request*/,
                    v1::RangeBatchResponse* response) override {
    response->add_counts(3);
    response->add_integer_keys(1);
    return Status::OK;
  }

  // Claims success without having read a record.
  Status BulkLoad(ServerContext* /*context*/, grpc::ServerReader<v1::BulkLoadRequest>* /*reader*/,
                  v1::BulkLoadResponse* /*response*/) override {
    return Status::OK;
  }

  std::atomic<bool> searching = false;
  std::atomic<bool> had_deadline = false;
};

class FaultyAdmin final : public v1::AdminService::Service {
 public:
  Status GetIndex(ServerContext* /*context*/, const v1::GetIndexRequest* /*request*/,
                  v1::GetIndexResponse* response) override {
    response->mutable_info()->mutable_options()->set_fields(1);
    return Status::OK;
  }

  Status Ping(ServerContext* /*context*/, const v1::PingRequest* /*request*/,
              v1::PingResponse* /*response*/) override {
    return Status::OK;
  }

  Status CreateIndex(ServerContext* /*context*/, const v1::CreateIndexRequest* /*request*/,
                     v1::CreateIndexResponse* /*response*/) override {
    return Status::OK;
  }

  Status DropIndex(ServerContext* /*context*/, const v1::DropIndexRequest* /*request*/,
                   v1::DropIndexResponse* /*response*/) override {
    return Status::OK;
  }

  Status Check(ServerContext* /*context*/, const v1::CheckRequest* /*request*/,
               v1::CheckResponse* response) override {
    response->add_problems("page 7 fails its checksum");
    return Status::OK;
  }

  // States the right size, but not the right checksum.
  Status Backup(ServerContext* /*context*/, const v1::BackupRequest* /*request*/,
                grpc::ServerWriter<v1::BackupResponse>* writer) override {
    v1::BackupResponse response;
    response.set_data("torn");
    response.mutable_summary()->set_size_bytes(4);
    writer->Write(response);
    return Status::OK;
  }

  Status Compact(ServerContext* context, const v1::CompactRequest* /*request*/,
                 v1::CompactResponse* /*response*/) override {
    return has_deadline(*context) ? Status(grpc::DEADLINE_EXCEEDED, "") : Status::OK;
  }
};

class FaultyServer : public ::testing::Test {
 protected:
  FaultyServer() {
    grpc::ServerBuilder builder;
    int port = 0;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
    server = builder.RegisterService(&records).RegisterService(&admin).BuildAndStart();
    address = "127.0.0.1:" + std::to_string(port);
  }

  testing::Process run(testing::Arguments words, std::string_view input = {}) const {
    words.insert(words.begin(), {KEYLEAF_PROGRAM, "--server", address});
    return testing::Process(words, input);
  }

  FaultyRecords records;
  FaultyAdmin admin;
  std::unique_ptr<grpc::Server> server;
  std::string address;
};

TEST_F(FaultyServer, AnotherThreadCancelsAStalledCallAndOnlyThat) {
  const Client client({.address = address});
  std::stop_source stop;
  const std::jthread canceller([&] {
    testing::eventually([this] { return records.searching.load(); });
    stop.request_stop();
  });
  const auto answer = client.with_stop_token(stop.get_token()).search("", 1);
  ASSERT_FALSE(answer);
  EXPECT_EQ(answer.error().code, ErrorCode::kCancelled);
  EXPECT_TRUE(records.had_deadline);
  EXPECT_TRUE(client.get_index(""));
}

TEST_F(FaultyServer, StreamsHaveADeadlineOnlyIfOneIsGiven) {
  const auto ignore = [](const RangeChunk&) { return Result<>(); };
  ASSERT_TRUE(Client({.address = address}).range("", {}, ignore));
  EXPECT_FALSE(records.had_deadline);
  ASSERT_TRUE(Client({.address = address, .timeout = std::chrono::hours(1)}).range("", {}, ignore));
  EXPECT_TRUE(records.had_deadline);
}

TEST_F(FaultyServer, CompactingHasNoDeadlineByDefault) {
  EXPECT_TRUE(Client({.address = address}).compact(""));
  EXPECT_TRUE(Client({.address = address}).compact_all());
}

TEST_F(FaultyServer, BulkLoadThatTheServerEndsEarlyIsNoSuccess) {
  auto loader = Client({.address = address}).bulk_load("").value();
  const std::string value(limits::kBulkLoadRequestBytes, 'x');
  Result<> added;
  for (int key = 0; added && key < 1000; ++key) added = loader.add(key, value);
  ASSERT_FALSE(added);
  EXPECT_THAT(added.error().message, HasSubstr("before its commit"));
  EXPECT_FALSE(loader.commit());
}

TEST_F(FaultyServer, TimeoutEndsAStalledCommand) {
  auto search = run({"search", "1", "--timeout", "200ms"});
  EXPECT_EQ(search.wait(), 3);
  EXPECT_THAT(search.err(), HasSubstr("timeout"));
}

TEST_F(FaultyServer, PipelineKeepsToItsWindow) {
  int replies = 0;
  auto pipeline =
      Client({.address = address}).pipeline("", [&](const auto&) { ++replies; }, {.window = 1});
  PipelineBatch batch;
  batch.add(Action::kSearch, 1);
  batch.add(Action::kSearch, 2);
  for (int sent = 0; sent < 3; ++sent) {
    ASSERT_TRUE(pipeline.value().send(batch));
    EXPECT_EQ(replies, sent);
  }
}

TEST_F(FaultyServer, ReplayRefusesTheWrongNumberOfAnswers) {
  auto replay = run({"replay", "-"}, "OP,A1\n?,1\n");
  EXPECT_EQ(replay.wait(), 3);
  EXPECT_THAT(replay.err(), HasSubstr("answers do not match"));
}

TEST_F(FaultyServer, VerifyNamesTheFirstWrongAnswer) {
  auto replay = run({"replay", "-", "--verify"}, "OP,A1\n?,1\n+,5\n");
  EXPECT_EQ(replay.wait(), 1);
  EXPECT_THAT(replay.err(), HasSubstr("standard input:3: key 5"));
  EXPECT_THAT(replay.out(), HasSubstr("1 mismatches"));
}

TEST_F(FaultyServer, ReplayThatIsCutOffSaysWhereToResume) {
  auto replay = run({"replay", "-", "--batch-size", "2"}, "OP,A1\n?,1\n?,2\n?,3\n?,4\n?,5\n?,6\n");
  EXPECT_EQ(replay.wait(), 3);
  EXPECT_THAT(replay.err(), HasSubstr("4 rows were applied, and up to 2 more"));
  EXPECT_THAT(replay.err(), HasSubstr("--from-line 6"));
}

TEST_F(FaultyServer, CheckListsDamageAndExitsWithOne) {
  auto check = run({"check"});
  EXPECT_EQ(check.wait(), 1);
  EXPECT_THAT(check.out(), HasSubstr("page 7 fails its checksum"));
}

TEST_F(FaultyServer, DamagedBackupLeavesTheOlderOne) {
  const testing::TempDirectory directory;
  testing::write_file(directory / "backup", "older");
  auto backup = run({"backup", directory / "backup"});
  EXPECT_EQ(backup.wait(), 3);
  EXPECT_THAT(backup.err(), HasSubstr("checksum"));
  EXPECT_EQ(testing::read_file(directory / "backup"), "older");
}

TEST_F(FaultyServer, APipelineIsClosedOnlyOnceEveryBatchIsAnswered) {
  Pipeline pipeline = Client({.address = address}).pipeline("slow", [](const auto&) {}).value();
  PipelineBatch batch;
  for (const std::int64_t key : {1, 2}) batch.add(Action::kSearch, key);
  ASSERT_TRUE(pipeline.send(batch));
  EXPECT_TRUE(pipeline.finish());
}

TEST_F(FaultyServer, RangesWhoseColumnsDoNotAddUpAreNotHandedOver) {
  const std::vector<ShortRange> ranges(1);
  const auto never = [](const auto&...) {
    ADD_FAILURE() << "the handler ran";
    return Result<>();
  };
  const Client client({.address = address});
  EXPECT_EQ(client.ranges("", ranges, never).error().code, ErrorCode::kInternal);
  EXPECT_EQ(client.range("", {.limit = 3}, never).error().code, ErrorCode::kInternal);
}

TEST_F(FaultyServer, BenchCountsWrongAnswersAndFails) {
  testing::Process bench = run({"bench", "--mix", "c", "--records", "2", "--operations", "4",
                                "--batch-size", "2", "--connections", "1"});
  EXPECT_EQ(bench.wait(), 1);
  EXPECT_THAT(bench.err(), HasSubstr("6 answers were wrong"));
}

}  // namespace
}  // namespace keyleaf::client
