// A call in progress as its handler sees it, and the routes that lead calls to handlers.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>

#include "keyleaf/error.h"
#include "server/failure.h"
#include "server/rpc/task.h"
#include "server/security/tokens.h"

namespace google::protobuf {
class MessageLite;
}

namespace keyleaf::server {

enum class Denial : std::uint8_t { kUnauthenticated, kPermissionDenied };

// At most one receive(), one send() and one sleep() may be pending, and each must be awaited.
class Call {
 public:
  using Message = google::protobuf::MessageLite;
  using Screen = std::function<Result<>(const Message& request)>;

  virtual ~Call() = default;

  // Waits for the next request of a client's stream. False once there will be none.
  virtual Event& receive() = 0;
  // Decodes, once, the request that came with the call or with the last receive().
  virtual Result<> parse(Message& request) = 0;
  // The size of that request, until it is parsed.
  virtual std::size_t request_bytes() const = 0;

  // Encodes the response that the next send() or finish() carries. A worker may do this while
  // the handler waits for it.
  virtual void stage(const Message& response) = 0;
  // Waits until the client has room for the staged response. False if the call has ended.
  virtual Event& send() = 0;
  // Ends the call and fails a pending receive(). Only the first status counts. A handler need
  // not do this: the status that it returns ends the call.
  virtual Event& finish(const Result<>& status) = 0;

  // False if wake() cut it short.
  virtual Event& sleep(std::chrono::milliseconds duration) = 0;
  virtual void wake() = 0;
  // From any thread: has the event set on the call's own thread.
  virtual void post(Event& event) = 0;

  // Fires when the client cancels or vanishes, its deadline passes, or the server stops.
  virtual std::stop_token cancellation() const = 0;
  virtual std::chrono::steady_clock::time_point arrival() const = 0;
  // When the client stops waiting, or max().
  virtual std::chrono::steady_clock::time_point deadline() const = 0;

  // For Admission.

  // The metadata of that name; empty unless there is exactly one.
  virtual std::string_view authorization() const = 0;
  // Has parse() put each request to this test.
  virtual void screen_requests(Screen screen) = 0;
  // For a call that goes on for ever on one request: puts that to the test again.
  virtual Result<> screen_again(const Message& request) = 0;
  // Gives a failure to pass on, which will end the call with the denial's own status.
  virtual Failure deny(Denial denial, std::string message) = 0;

  // For monitoring.

  // Once the call is over: gRPC's number for how the call ended.
  virtual std::size_t status_code() const = 0;
  virtual std::string peer() const = 0;
};

// Gives `start` a completion, and waits for some thread to call that with a result.
template <typename Start>
Task<> until_told(Call& call, Start start) {
  Result<> result;
  Event done;
  start([&](Result<> outcome) {
    result = std::move(outcome);
    call.post(done);
  });
  co_await done;
  co_return result;
}

inline Failure cancelled() { return fail(ErrorCode::kCancelled, "the call was cancelled"); }

// What a call may hold while it lasts, and so which limit it counts against.
enum class Weight : std::uint8_t {
  kLight,
  kWatch,   // Next to nothing, for as long as the client likes.
  kStream,  // Buffers or a snapshot, for as long as the client likes.
};

struct Route {
  using WriteTest = bool (*)(const Call::Message& request);

  // As in "keyleaf.v1.IndexService.Insert".
  std::string method;
  // The least that a caller needs. A request that passes `writes` needs Role::kWrite.
  Role role = Role::kAdmin;
  WriteTest writes = nullptr;
  Weight weight = Weight::kLight;
  std::function<Task<>(Call&)> handler;
};

}  // namespace keyleaf::server
