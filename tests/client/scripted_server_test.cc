// The client against a server that breaks off at chosen points, or is from before revisions.
#include <google/protobuf/text_format.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <atomic>
#include <mutex>
#include <vector>

#include "client/daemon_test.h"
#include "keyleaf/v1/index_service.grpc.pb.h"

namespace keyleaf::client {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;

constexpr std::string_view kFreeze = "freeze";

std::string insert_at(int revision, int key) {
  return "events { kind: EVENT_KIND_INSERT value { data: 'v' } revision: " +
         std::to_string(revision) + " key { integer: " + std::to_string(key) + " } } ";
}

class ScriptedRecords final : public v1::IndexService::Service {
 public:
  // Gives the next stream's responses, and breaks off.
  grpc::Status Watch(grpc::ServerContext* context, const v1::WatchRequest* request,
                     grpc::ServerWriter<v1::WatchResponse>* writer) override {
    const std::scoped_lock lock(mutex);
    v1::WatchRequest place = *request;
    place.clear_by_column();
    requests.push_back(place.ShortDebugString());
    if (requests.size() > streams.size()) return {grpc::OUT_OF_RANGE, "the script is over"};
    for (const std::string& text : streams[requests.size() - 1]) {
      v1::WatchResponse response;
      if (text == kFreeze) {
        testing::eventually([context] { return context->IsCancelled(); });
      } else if (google::protobuf::TextFormat::ParseFromString(text, &response)) {
        writer->Write(response);
      }
    }
    return {ending, "breaking off"};
  }

  grpc::Status Insert(grpc::ServerContext* /*context*/, const v1::InsertRequest* /*request*/,
                      v1::InsertResponse* response) override {
    response->set_outcome(v1::OUTCOME_INSERTED);
    return grpc::Status::OK;
  }

  grpc::Status Batch(grpc::ServerContext* /*context*/, const v1::BatchRequest* request,
                     v1::BatchResponse* response) override {
    response->add_answers()->set_outcome(v1::OUTCOME_INSERTED);
    return note(*request);
  }

  grpc::Status Pipeline(
      grpc::ServerContext* /*context*/,
      grpc::ServerReaderWriter<v1::PipelineResponse, v1::PipelineRequest>* stream) override {
    v1::PipelineResponse response;
    response.add_outcomes(v1::OUTCOME_INSERTED);
    for (v1::PipelineRequest request; stream->Read(&request);) stream->Write(response);
    return grpc::Status::OK;
  }

  grpc::Status Search(grpc::ServerContext* /*context*/, const v1::SearchRequest* request,
                      v1::SearchResponse* /*response*/) override {
    return note(*request);
  }

  grpc::Status RangeSearch(grpc::ServerContext* /*context*/, const v1::RangeSearchRequest* request,
                           grpc::ServerWriter<v1::RangeSearchResponse>* /*writer*/) override {
    return note(*request);
  }

  grpc::Status Transact(grpc::ServerContext* /*context*/, const v1::TransactRequest* request,
                        v1::TransactResponse* response) override {
    response->set_committed(true);
    return note(*request);
  }

  std::mutex mutex;
  std::vector<std::vector<std::string>> streams;
  grpc::StatusCode ending = grpc::UNAVAILABLE;
  std::vector<std::string> requests;
  std::atomic<int> stale_reads = 0;

 private:
  grpc::Status note(const auto& request) {
    if (request.stale()) ++stale_reads;
    return grpc::Status::OK;
  }
};

struct ScriptedNode {
  ScriptedNode() {
    grpc::ServerBuilder builder;
    int port = 0;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
    server = builder.RegisterService(&records).BuildAndStart();
    address = "127.0.0.1:" + std::to_string(port);
  }

  ScriptedRecords records;
  std::unique_ptr<grpc::Server> server;
  std::string address;
};

class ScriptedServer : public ::testing::Test, public ScriptedNode {
 protected:
  std::vector<std::string> all_events(const WatchQuery& query,
                                      ErrorCode ending = ErrorCode::kOutOfRange) const {
    std::vector<std::string> events;
    const Result<> done =
        Client({.address = address}).watch("", query, [&](const WatchUpdate& update) {
          for (const WatchEvent& event : update.events) events.push_back(text_of(event));
          return WatchStep::kContinue;
        });
    EXPECT_EQ(failure_of(done), ending);
    return events;
  }
};

TEST_F(ScriptedServer, AWatchThatBreaksWithinACommitRepeatsNoEvent) {
  records.streams = {
      {"revision: 4", insert_at(5, 1) + insert_at(7, 2) + insert_at(7, 3) + "revision: 5"},
      {"revision: 5", insert_at(7, 2) + "revision: 6"},
      {},
      {insert_at(7, 2) + "revision: 6", insert_at(7, 3) + insert_at(7, 2) + "revision: 6",
       insert_at(8, 4) + "revision: 8"}};
  EXPECT_THAT(all_events({}),
              ElementsAre("insert 1=v", "insert 2=v", "insert 3=v", "insert 2=v", "insert 4=v"));
  EXPECT_THAT(records.requests, ElementsAre("", "after: 5", "after: 6", "after: 6", "after: 8"));
}

TEST_F(ScriptedServer, AWatchTakesPackedEventsFirstAndRefusesColumnsThatDisagree) {
  const std::string packed =
      "revisions: [5, 5] kinds: [EVENT_KIND_INSERT, EVENT_KIND_EXPIRE] integer_keys: [1, 2] ";
  records.streams = {{packed + "values { sizes: [1, 0] data: 'a' } " + insert_at(6, 3),
                      "revisions: 7 kinds: EVENT_KIND_DELETE integer_keys: 1 values { sizes: 0 }",
                      packed + "values { sizes: [1, 1] data: 'a' }"}};
  EXPECT_THAT(all_events({}, ErrorCode::kInternal),
              ElementsAre("insert 1=a", "expire 2", "insert 3=v", "delete 1"));
}

TEST_F(ScriptedServer, AWatchThatABusyServerEndsIsResumed) {
  records.ending = grpc::RESOURCE_EXHAUSTED;
  records.streams = {{"revision: 4"}, {insert_at(5, 1) + "revision: 5"}};
  EXPECT_THAT(all_events({}), ElementsAre("insert 1=v"));
}

TEST_F(ScriptedServer, AWatchThatBreaksAmongTheInitialRecordsClearsTheCopyAndStartsOver) {
  records.streams = {{insert_at(5, 1) + "revision: 5 initial: true"},
                     {},
                     {insert_at(9, 2) + "revision: 9 initial: true", "revision: 9"},
                     {insert_at(10, 3) + "revision: 10"}};
  EXPECT_THAT(all_events({.range = {.prefix = "p"}, .initial = true}),
              ElementsAre("insert 1=v", "clear p", "insert 2=v", "insert 3=v"));
  EXPECT_THAT(records.requests.at(2), ::testing::EndsWith("initial: true"));
  EXPECT_THAT(records.requests.at(3), ::testing::EndsWith("} after: 9"));
}

TEST_F(ScriptedServer, AWatchDoesNotResumePastTheDropOfItsIndex) {
  records.streams = {{"events { revision: 5 kind: EVENT_KIND_DROP } revision: 5"}};
  EXPECT_THAT(all_events({}, ErrorCode::kNotFound), ElementsAre("drop"));
}

TEST_F(ScriptedServer, AWatchLeavesAFrozenNodeForTheNext) {
  ScriptedNode next;
  records.streams = {{insert_at(5, 1) + "revision: 5", std::string(kFreeze)}};
  next.records.streams = {{insert_at(6, 2) + "revision: 6"}};
  address += "," + next.address;
  EXPECT_THAT(all_events({}), ElementsAre("insert 1=v", "insert 2=v"));
  EXPECT_THAT(next.records.requests, ElementsAre("after: 5"));
}

TEST_F(ScriptedServer, ALifetimeThatAnOlderServerIgnoresIsAnError) {
  const Client client({.address = address});
  const Lifetime hour{.ttl = 1h};
  EXPECT_TRUE(client.insert("", 1, "a"));
  EXPECT_THAT(client.insert("", 1, "a", hour).error().message,
              ::testing::HasSubstr("never expire"));
  const std::vector<Operation> operations{{.action = Action::kInsert, .lifetime = hour}};
  EXPECT_EQ(failure_of(client.batch(operations)), ErrorCode::kFailedPrecondition);

  Pipeline pipeline = client.pipeline("", [](const auto&) {}).value();
  PipelineBatch batch;
  batch.add(Action::kInsert, 1, "a");
  EXPECT_TRUE(pipeline.send(batch) && pipeline.flush());
  batch.set_lifetime(hour);
  EXPECT_TRUE(pipeline.send(batch));
  EXPECT_EQ(failure_of(pipeline.finish()), ErrorCode::kFailedPrecondition);
}

TEST_F(ScriptedServer, ATransactionsReadsAreNeverStale) {
  const Client client({.address = address, .stale_reads = true});
  EXPECT_TRUE(client.run_transaction([](Transaction& txn) {
    EXPECT_TRUE(txn.get_many("", std::vector<Key>{1, 2}) && txn.range(""));
    return Result<>();
  }));
  EXPECT_EQ(records.stale_reads, 0);
  EXPECT_TRUE(client.search("", 1));
  EXPECT_EQ(records.stale_reads, 1);
}

}  // namespace
}  // namespace keyleaf::client
