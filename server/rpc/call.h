// A call in progress as its handler sees it, and the routes that lead calls to handlers.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>

#include "keyleaf/error.h"
#include "server/failure.h"
#include "server/rpc/task.h"

namespace google::protobuf {
class MessageLite;
}

namespace keyleaf::server {

// At most one receive(), one send() and one sleep() may be pending, and each must be awaited.
class Call {
 public:
  using Message = google::protobuf::MessageLite;

  virtual ~Call() = default;

  // Waits for the next request of a client's stream. False once there will be none.
  virtual Event& receive() = 0;
  // Decodes, once, the request that came with the call or with the last receive().
  virtual Result<> parse(Message& request) = 0;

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
};

inline Failure cancelled() { return fail(ErrorCode::kCancelled, "the call was cancelled"); }

// What a call may hold while it lasts, and so which limit it counts against.
enum class Weight : std::uint8_t {
  kLight,
  kStream,  // Buffers or a snapshot, for as long as the client likes.
};

struct Route {
  // As in "keyleaf.v1.IndexService.Insert".
  std::string method;
  Weight weight = Weight::kLight;
  std::function<Task<>(Call&)> handler;
};

}  // namespace keyleaf::server
