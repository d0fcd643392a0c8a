// A closed loop of asynchronous gRPC calls on one thread and one connection, the same for every
// server.
#pragma once

#include <absl/synchronization/mutex.h>
#include <grpcpp/grpcpp.h>

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "bench/workload.h"

namespace keyleaf::bench {

inline constexpr std::size_t kCallsInFlight = 64;

inline std::shared_ptr<grpc::Channel> open_channel(const std::string& address) {
  // The less processor the client takes, the more is left for the server.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

// One call, which takes the next keys and ends with one event.
template <typename Response>
struct Flight {
  explicit Flight(Keys taken) : keys(taken) {
    context.set_deadline(std::chrono::system_clock::now() + std::chrono::minutes(1));
  }

  Keys keys;
  grpc::ClientContext context;
  Response response;
  grpc::Status status;
};

// `start(keys, context, queue)` gives a call's reader, and `is_right(keys, response)` judges its
// answer. Returns the number of keys in the calls that were right.
template <typename Response, typename Start, typename Judge>
std::size_t keep_in_flight(Keys keys, std::size_t calls, std::size_t keys_a_call, Start start,
                           Judge is_right) {
  using Place = std::optional<Flight<Response>>;
  grpc::CompletionQueue queue;
  std::size_t flying = 0;
  const auto launch = [&](Place& place) {
    if (keys.empty()) return;
    Flight<Response>& call = place.emplace(keys.first(std::min(keys_a_call, keys.size())));
    keys = keys.subspan(call.keys.size());
    start(call.keys, &call.context, &queue)->Finish(&call.response, &call.status, &place);
    ++flying;
  };
  std::deque<Place> places(calls);
  for (Place& place : places) launch(place);

  std::size_t right = 0;
  void* tag = nullptr;
  for (bool ok = false; flying > 0 && queue.Next(&tag, &ok); --flying) {
    Place& place = *static_cast<Place*>(tag);
    if (place->status.ok() && is_right(place->keys, place->response)) right += place->keys.size();
    launch(place);
  }
  return right;
}

}  // namespace keyleaf::bench
