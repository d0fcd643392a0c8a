// More than the server will hold at once, and work that nobody waits for any longer.
#include <array>
#include <deque>
#include <filesystem>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

// Inserts that are sent without waiting, and answered by the time this is destroyed.
class PendingInserts {
 public:
  PendingInserts() = default;
  PendingInserts(const PendingInserts&) = delete;
  PendingInserts& operator=(const PendingInserts&) = delete;
  ~PendingInserts() {
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
      EXPECT_EQ(to_text(static_cast<Pending*>(tag)->reply.status), "OK");
    }
  }

  void send(const Stubs& stubs, std::size_t count) {
    const auto request = from_text<v1::InsertRequest>("key { integer: 1 } value { data: 'a' }");
    for (std::size_t i = 0; i < count; ++i) {
      Pending& call = calls_.emplace_back();
      stubs.records->AsyncInsert(&call.context, request, &queue_)
          ->Finish(&call.reply.response, &call.reply.status, &call);
    }
  }

 private:
  struct Pending {
    CallContext context;
    Reply<v1::InsertResponse> reply;
  };

  grpc::CompletionQueue queue_;
  std::deque<Pending> calls_;
};

std::ptrdiff_t thread_count() {
  return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {});
}

using Overload = ServedDatabase;

TEST_F(Overload, FiveHundredSlowCallsTakeNoThreads) {
  client->put(0, "a");
  const std::ptrdiff_t threads_before = thread_count();
  disk->stall_syncs(true);
  PendingInserts pending;
  pending.send(*client, 500);
  EXPECT_TRUE(calls_come_to(500));
  EXPECT_LE(thread_count(), threads_before + 4);  // gRPC's timer threads come and go.
  disk->stall_syncs(false);
}

TEST_F(Overload, CallsPastTheLimitAreRefusedUntilOthersEnd) {
  disk->stall_syncs(true);
  std::deque<Stubs> crowd;
  PendingInserts pending;
  while (crowd.size() < limits::kMaxCalls / limits::kMaxCallsPerConnection) {
    pending.send(crowd.emplace_back(address), limits::kMaxCallsPerConnection);
  }
  EXPECT_TRUE(calls_come_to(limits::kMaxCalls));
  EXPECT_THAT(client->ask(&Admin::Ping), FailsWith("RESOURCE_EXHAUSTED", "8192 calls"));
  disk->stall_syncs(false);
  EXPECT_TRUE(calls_come_to(0));
  EXPECT_EQ(client->get(1), "a");
}

TEST_F(Overload, OneConnectionsExtraCallsWaitInTheClient) {
  const Stubs eager(address);
  eager.put(0, "a");  // By now it has heard of the limit.
  disk->stall_syncs(true);
  PendingInserts pending;
  pending.send(eager, limits::kMaxCallsPerConnection + 100);
  EXPECT_TRUE(calls_come_to(limits::kMaxCallsPerConnection));
  EXPECT_EQ(client->get(0), "a");
  EXPECT_TRUE(calls_come_to(limits::kMaxCallsPerConnection));
  disk->stall_syncs(false);
}

TEST_F(Overload, UnreadRepliesShareOneBudgetAndSmallCallsGoOn) {
  constexpr std::size_t kUnread = 4;
  serve({.reply_bytes = kUnread * limits::kMaxValueBytes + limits::kSmallReplyBytes});
  client->fill(1, limits::kMaxValueBytes);
  const Stubs slow(address, /*small_windows=*/true);
  const auto large = from_text<v1::SearchRequest>("key { integer: 0 }");
  std::deque<CallContext> unread(kUnread);
  std::vector<std::unique_ptr<grpc::ClientReader<v1::SearchResponse>>> readers;
  for (CallContext& context : unread) {
    // As a stream, because a single call's stub would read its reply.
    const grpc::internal::RpcMethod method("/keyleaf.v1.IndexService/Search",
                                           grpc::internal::RpcMethod::SERVER_STREAMING);
    readers.emplace_back(grpc::internal::ClientReaderFactory<v1::SearchResponse>::Create(
        slow.channel.get(), method, &context, large));
    readers.back()->WaitForInitialMetadata();
  }

  const auto refused = FailsWith("RESOURCE_EXHAUSTED", "unread");
  EXPECT_THAT(to_text(client->call(&Records::Search, large).status), refused);
  EXPECT_THAT(to_text(client->call(&Records::Delete, "key { integer: 0 }").status), refused);
  const PipelineStream pipeline = client->open_pipeline();
  pipeline->Write(inserts(2, 1, 1));
  EXPECT_THAT(to_text(pipeline->Finish()), refused);
  EXPECT_EQ(to_text(client->put(1, "small")), "OK");
  EXPECT_EQ(client->get(1), "small");

  for (CallContext& context : unread) context.TryCancel();
  ASSERT_TRUE(calls_come_to(0));
  EXPECT_EQ(client->get(0).size(), limits::kMaxValueBytes);
  EXPECT_EQ(client->get(2), "absent");
}

TEST_F(Overload, PipelinesTakeTurnsAtASmallBudget) {
  serve({.reply_bytes = 12 * limits::kMiB});
  std::vector<std::jthread> loaders(6);
  for (std::jthread& loader : loaders) {
    loader = std::jthread([&] { EXPECT_NO_THROW(Stubs(address).fill(20'000, 10)); });
  }
}

// One of each call that reads an index on a worker. Each gives its status and what it found.
std::vector<std::function<std::string()>> reads_of(const Stubs& stubs, const std::string& index) {
  const std::string on = fmt::format("index: '{}' ", index);
  const auto search_twice = [&stubs, index] {
    auto request = from_text<v1::PipelineRequest>("actions: ACTION_SEARCH integer_keys: 1");
    request.set_index(index);
    const PipelineStream stream = stubs.open_pipeline();
    stream->Write(request);
    request.set_integer_keys(0, -1);
    stream->Write(request);
    std::array<v1::PipelineResponse, 2> responses;
    for (v1::PipelineResponse& response : responses) stream->Read(&response);
    stream->WritesDone();
    EXPECT_EQ(to_text(stream->Finish()), "OK");
    return without_revision(responses[0]) + without_revision(responses[1]);
  };
  const std::string one = "key { integer: 1 }";
  const std::string range = "range { start { integer: 1 } end { integer: 1 } }";
  return {
      [=, &stubs] { return stubs.ask(&Records::Search, on + one); },
      [=, &stubs] {
        return stubs.ask(&Records::Batch, "operations { search { " + on + one + " } }");
      },
      [=, &stubs] { return stubs.ask(&Records::RangeBatch, on + "queries { " + range + " }"); },
      [=, &stubs] { return stubs.scan(on + range).text(); },
      [=, &stubs] { return stubs.scan(on + range + " count_only: true").text(); },
      [=, &stubs] { return to_text(stubs.call(&Admin::DescribeStructure, on).status); },
      search_twice,
  };
}

TEST_F(Overload, ReadsThatWaitForOneIndexsWriterHoldUpNoOthers) {
  constexpr std::size_t kOfEach = 5;  // More than any lane has threads.
  serve({.threads = 1});
  client->fill(60'000, 500);  // Twice the cache.
  ASSERT_TRUE(database->checkpoint());
  ASSERT_TRUE(database->create_index("other", {.duplicates = true}));
  client->call(&Records::Insert, "index: 'other' key { integer: 1 } value { data: 'a' }");
  std::vector<std::string> of_other;
  for (const auto& read : reads_of(*client, "other")) of_other.push_back(read());

  // It meets the disk while it holds the lock.
  const std::size_t reads_before = disk->reads();
  disk->stall_reads(true);
  std::vector<std::jthread> callers;
  callers.emplace_back([&] { EXPECT_EQ(database->delete_range("default", {}), 60'000); });
  EXPECT_TRUE(eventually([&] { return disk->reads() > reads_before; }));
  const auto reads = reads_of(*client, "default");
  std::vector<std::string> found(kOfEach * reads.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    callers.emplace_back([&, i] { found[i] = reads[i % reads.size()](); });
  }
  EXPECT_TRUE(calls_come_to(found.size()));

  for (std::size_t i = 0; const auto& read : reads_of(*client, "other")) {
    EXPECT_EQ(read(), of_other[i++]);
  }
  EXPECT_TRUE(calls_come_to(found.size()));
  disk->stall_reads(false);
  callers.clear();
  for (std::size_t i = 0; i < found.size(); ++i) EXPECT_EQ(found[i], reads[i % reads.size()]());
}

TEST_F(Overload, ReadsAndABusyWriterTakeTurns) {
  serve({.threads = 1});
  client->fill(2000, 10);
  const auto reads = reads_of(*client, "default");
  const std::jthread writer([&](const std::stop_token& stop) {
    Batch batch;
    while (batch.size() < 2000) batch.add({Action::kInsert, Key(5000), Value{"v"}});
    for (Answers answers; !stop.stop_requested();) EXPECT_TRUE(database->apply(batch, answers));
  });
  v1::RangeBatchRequest ranges;
  while (ranges.queries_size() < 1000) ranges.add_queries()->set_limit(2);
  std::vector<std::jthread> readers;
  readers.reserve(reads.size());
  for (const auto& read : reads) {
    readers.emplace_back([&, expected = read()] {
      for (int round = 0; round < 30; ++round) {
        EXPECT_EQ(read(), expected);
        EXPECT_EQ(client->call(&Records::RangeBatch, ranges)->integer_keys_size(), 2000);
      }
    });
  }
}

class Abandoned : public ServedDatabase {
 protected:
  using Work = std::function<grpc::Status(CallContext&)>;

  void SetUp() override {
    serve({.threads = 1});
    client->fill(100'000, 500);  // Three times the cache.
    ASSERT_TRUE(database->checkpoint());
  }

  // Lets the work run to its end, then cancels it at its first read.
  void expect_to_stop(const Work& work) {
    const std::size_t at_first = disk->reads();
    CallContext patient;
    ASSERT_EQ(to_text(work(patient)), "OK");
    const std::size_t before = disk->reads();

    disk->stall_reads(true);
    CallContext impatient;
    std::jthread caller([&] { EXPECT_THAT(to_text(work(impatient)), FailsWith("CANCELLED")); });
    EXPECT_TRUE(eventually([&] { return disk->reads() > before; }));
    impatient.TryCancel();
    caller.join();
    client->call(&Admin::Ping);  // Follows the cancellation down the connection.
    disk->stall_reads(false);
    ASSERT_TRUE(calls_come_to(0));
    EXPECT_LT(disk->reads() - before, (before - at_first) / 4);
  }
};

TEST_F(Abandoned, ACountStopsReading) {
  expect_to_stop([&](CallContext& context) {
    const auto reader = client->records->RangeSearch(
        &context, from_text<v1::RangeSearchRequest>("count_only: true"));
    for (v1::RangeSearchResponse response; reader->Read(&response);) continue;
    return reader->Finish();
  });
}

TEST_F(Abandoned, ACheckStopsReading) {
  expect_to_stop([&](CallContext& context) {
    v1::CheckResponse response;
    return client->admin->Check(&context, {}, &response);
  });
}

TEST_F(Abandoned, ACompactionStopsReadingAndLosesNothing) {
  expect_to_stop([&](CallContext& context) {
    v1::CompactResponse response;
    return client->admin->Compact(&context, {}, &response);
  });
  EXPECT_EQ(client->scan("count_only: true").text(), "count: 100000");
}

}  // namespace
}  // namespace keyleaf::testing
