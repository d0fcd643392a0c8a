// A Call over gRPC's asynchronous API.
//
// Messages cross that API as bytes. Left to decode them itself, gRPC reports a malformed request
// as an internal error or, within a stream, as the stream's orderly end.
#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>
#include <grpcpp/support/byte_buffer.h>

#include <cstddef>
#include <deque>
#include <optional>
#include <string>
#include <utility>

#include "server/rpc/budget.h"
#include "server/rpc/call.h"
#include "server/rpc/queue.h"

namespace google::protobuf {
class MethodDescriptor;
}

namespace keyleaf::server {

class GrpcCall final : public Call {
 public:
  // Large responses count against `replies` from their staging until they have left.
  GrpcCall(Queue& queue, Budget& replies);

  // Once the call has arrived: notes the time, and watches for its end.
  void begin();
  // Set once gRPC is done with the call, which must be kept until then.
  Event& released() { return released_; }

  Event& receive() override;
  Result<> parse(Message& request) override;
  std::size_t request_bytes() const override { return request_.Length(); }
  void stage(const Message& response) override;
  Event& send() override;
  Event& finish(const Result<>& status) override;
  Event& sleep(std::chrono::milliseconds duration) override;
  void wake() override { alarm_.reset(); }
  void post(Event& event) override { queue_.post(event, context_); }
  std::stop_token cancellation() const override { return cancellation_.get_token(); }
  std::chrono::steady_clock::time_point arrival() const override { return arrival_; }
  std::chrono::steady_clock::time_point deadline() const override;
  std::string_view authorization() const override;
  void screen_requests(Screen screen) override { screen_ = std::move(screen); }
  Result<> screen_again(const Message& request) override {
    return screen_ ? screen_(request) : Result<>();
  }
  Failure deny(Denial denial, std::string message) override;
  std::size_t status_code() const override;
  std::string peer() const override { return context_.peer(); }

 private:
  friend class RawService;

  Detached watch_for_end();
  Detached write_response();

  Queue& queue_;
  Budget& replies_;
  grpc::ServerContext context_;
  grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer> stream_{&context_};
  grpc::ByteBuffer request_;
  grpc::ByteBuffer response_;
  Budget::Share response_bytes_;
  Screen screen_;
  std::optional<grpc::Status> denial_;
  grpc::StatusCode code_ = grpc::OK;
  std::optional<grpc::Alarm> alarm_;
  std::stop_source cancellation_;
  std::chrono::steady_clock::time_point arrival_;
  bool finishing_ = false;
  Event received_, sent_, finished_, slept_, ended_, released_;
};

// A service whose methods, of every shape, arrive as GrpcCalls.
class RawService final : public grpc::Service {
 public:
  // Returns the method's number.
  int add(const google::protobuf::MethodDescriptor& method);
  // Waits for the method's next call to arrive in `call`. False once the server has shut down.
  Event& accept(int method, GrpcCall& call);

 private:
  struct Method {
    std::string path;  // gRPC keeps a pointer into it.
    bool client_streams;
  };

  std::deque<Method> methods_;
};

}  // namespace keyleaf::server
