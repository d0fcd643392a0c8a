// The ceiling for single calls: a gRPC server on one completion queue, whose Search does nothing.
// It serves the address in its argument until it is killed.
#include <absl/synchronization/mutex.h>
#include <grpcpp/grpcpp.h>

#include <deque>
#include <optional>

#include "keyleaf/v1/index_service.grpc.pb.h"

namespace {

namespace v1 = keyleaf::v1;

struct EmptyCall {
  grpc::ServerContext context;
  v1::SearchRequest request;
  grpc::ServerAsyncResponseWriter<v1::SearchResponse> writer{&context};
  bool answered = false;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  // As in the daemon.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  v1::IndexService::AsyncService service;
  grpc::ServerBuilder builder;
  builder.AddListeningPort(argv[1], grpc::InsecureServerCredentials()).RegisterService(&service);
  const auto queue = builder.AddCompletionQueue();
  const auto server = builder.BuildAndStart();
  if (!server) return 3;

  using Place = std::optional<EmptyCall>;
  const auto accept = [&](Place& place) {
    EmptyCall& call = place.emplace();
    service.RequestSearch(&call.context, &call.request, &call.writer, queue.get(), queue.get(),
                          &place);
  };
  std::deque<Place> places(256);
  for (Place& place : places) accept(place);
  void* tag = nullptr;
  for (bool ok = false; queue->Next(&tag, &ok);) {
    Place& place = *static_cast<Place*>(tag);
    if (!ok || std::exchange(place->answered, true)) {
      accept(place);
    } else {
      place->writer.Finish({}, grpc::Status::OK, &place);
    }
  }
}
