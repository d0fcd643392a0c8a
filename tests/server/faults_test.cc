// What clients see of a disk in trouble and of a server that stops, and the standard services.
#include <grpcpp/impl/client_unary_call.h>
#include <grpcpp/impl/rpc_method.h>
#include <grpcpp/support/sync_stream.h>

#include <future>
#include <string>
#include <thread>
#include <vector>

#include "grpc/health/v1/health.pb.h"
#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

using grpc::health::v1::HealthCheckRequest;
using grpc::health::v1::HealthCheckResponse;
using grpc::internal::RpcMethod;
using ::testing::HasSubstr;

// Makes the calls for which there is no generated stub, as one would.
class Faults : public ServedDatabase {
 protected:
  template <typename Response, typename Request>
  Reply<Response> call(const char* path, const Request& request) {
    CallContext context;
    Reply<Response> reply;
    reply.status = grpc::internal::BlockingUnaryCall(
        client->channel.get(), {path, RpcMethod::NORMAL_RPC}, &context, request, &reply.response);
    return reply;
  }

  std::string health(const std::string& service = "") {
    HealthCheckRequest request;
    request.set_service(service);
    return call<HealthCheckResponse>("/grpc.health.v1.Health/Check", request).text();
  }

  using Watch = Stream<grpc::ClientReader<HealthCheckResponse>>;

  Watch watch_health(const std::string& service = "") {
    HealthCheckRequest request;
    request.set_service(service);
    Watch watch;
    watch.rpc.reset(grpc::internal::ClientReaderFactory<HealthCheckResponse>::Create(
        client->channel.get(), {"/grpc.health.v1.Health/Watch", RpcMethod::SERVER_STREAMING},
        watch.context.get(), request));
    return watch;
  }

  static std::string next(const Watch& watch) {
    HealthCheckResponse response;
    return watch->Read(&response) ? response.ShortDebugString() : to_text(watch->Finish());
  }

  // Sends a reflection request with one string field set, and returns the response's bytes.
  std::string reflect(int field, const std::string& text) {
    HealthCheckRequest carrier;
    HealthCheckRequest::GetReflection()->MutableUnknownFields(&carrier)->AddLengthDelimited(field,
                                                                                            text);
    return call<v1::PingRequest>("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                                 carrier)
        ->SerializeAsString();
  }
};

TEST_F(Faults, HealthKnowsTheServerAndItsServices) {
  EXPECT_EQ(health(), "status: SERVING");
  EXPECT_EQ(health("keyleaf.v1.IndexService"), "status: SERVING");
  EXPECT_THAT(health("other\n"), FailsWith("NOT_FOUND", R"("other\x0a")"));
  EXPECT_THAT(health(std::string(100'000, 'x')), FailsWith("NOT_FOUND", "xxx..."));
  EXPECT_EQ(client->ask(&Admin::Ping), "version: \"" KEYLEAF_VERSION "\"");
}

TEST_F(Faults, ReflectionListsAndDescribesTheServices) {
  constexpr int kFileContainingSymbol = 4;
  constexpr int kListServices = 7;
  EXPECT_THAT(reflect(kListServices, ""),
              AllOf(HasSubstr("keyleaf.v1.IndexService"), HasSubstr("keyleaf.v1.AdminService"),
                    HasSubstr("grpc.health.v1.Health")));
  EXPECT_THAT(reflect(kFileContainingSymbol, "keyleaf.v1.IndexService"), HasSubstr("RangeSearch"));
}

TEST_F(Faults, WithFsyncStalledNoWriteIsAnsweredOrSeenAndReadsGoOn) {
  client->put(1, "old");
  disk->stall_syncs(true);
  auto write = std::async(std::launch::async, [&] { return client->put(1, "new"); });
  EXPECT_TRUE(eventually([&] { return disk->has_stalled_sync(); }));
  // More of these than there are threads to wait for the log.
  std::vector<std::jthread> creators;
  for (const char name : std::string("abcdefghijkl")) {
    creators.emplace_back([&, name] {
      EXPECT_TRUE(client->call(&Admin::CreateIndex, fmt::format("index: '{}'", name)).status.ok());
    });
  }
  EXPECT_TRUE(calls_come_to(1 + creators.size()));

  EXPECT_EQ(client->get(1), "old");
  EXPECT_THAT(client->scan().text(), HasSubstr("old"));
  EXPECT_THAT(client->ask(&Records::Batch, "operations { search { key { integer: 1 } } }"),
              HasSubstr("old"));
  EXPECT_EQ(write.wait_for(std::chrono::seconds(0)), std::future_status::timeout);

  disk->stall_syncs(false);
  EXPECT_EQ(to_text(write.get()), "OK");
  EXPECT_EQ(client->get(1), "new");
}

TEST_F(Faults, RequestsPastTheByteLimitAreRefusedUntilOthersEnd) {
  constexpr std::size_t kWatches = limits::kMaxCallBytes / limits::kMaxMessageBytes;
  // Each holds its request for as long as it lasts.
  const std::string service(limits::kMaxMessageBytes - 100, 'x');
  std::vector<Watch> watches(kWatches);
  for (Watch& watch : watches) {
    watch = watch_health(service);
    ASSERT_EQ(next(watch), "status: SERVICE_UNKNOWN");
  }
  const std::string value(100'000, 'v');
  EXPECT_THAT(to_text(client->put(1, value)), FailsWith("RESOURCE_EXHAUSTED", "request bytes"));
  watches.back().context->TryCancel();
  ASSERT_TRUE(calls_come_to(kWatches - 1));
  EXPECT_EQ(to_text(client->put(1, value)), "OK");
}

TEST_F(Faults, AFullDiskRefusesWritesShowsInHealthAndClears) {
  client->put(1, "kept");
  const Watch watch = watch_health();
  EXPECT_EQ(next(watch), "status: SERVING");

  disk->set_full(true);
  EXPECT_THAT(to_text(client->put(2, "refused")), FailsWith("RESOURCE_EXHAUSTED", "space"));
  EXPECT_EQ(next(watch), "status: NOT_SERVING");
  EXPECT_EQ(health(), "status: NOT_SERVING");
  EXPECT_THAT(client->call(&Admin::Ping)->problem(), HasSubstr("space"));
  EXPECT_EQ(client->get(1), "kept");

  disk->set_full(false);
  EXPECT_EQ(next(watch), "status: SERVING");
  EXPECT_EQ(to_text(client->put(3, "taken")), "OK");
  EXPECT_EQ(client->get(2), "absent");
}

TEST_F(Faults, AStoppingServerTellsWatchersAndAnswersTheWritesItHolds) {
  const Watch watch = watch_health();
  EXPECT_EQ(next(watch), "status: SERVING");
  disk->stall_syncs(true);
  auto write = std::async(std::launch::async, [&] { return client->put(1, "late"); });
  EXPECT_TRUE(eventually([&] { return disk->has_stalled_sync(); }));

  const std::jthread stopper([&] { running.reset(); });
  EXPECT_EQ(next(watch), "status: NOT_SERVING");
  disk->stall_syncs(false);
  EXPECT_THAT(next(watch), FailsWith("UNAVAILABLE", "stopping"));
  EXPECT_EQ(to_text(write.get()), "OK");
}

}  // namespace
}  // namespace keyleaf::testing
