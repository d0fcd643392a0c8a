#include "server/rpc/grpc_call.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message_lite.h>
#include <grpcpp/impl/rpc_service_method.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <utility>

#include "keyleaf/limits.h"
#include "server/printable.h"

namespace keyleaf::server {
namespace {

grpc::StatusCode status_code(ErrorCode code) {
  switch (code) {
    case ErrorCode::kInvalidArgument: return grpc::INVALID_ARGUMENT;
    case ErrorCode::kNotFound: return grpc::NOT_FOUND;
    case ErrorCode::kAlreadyExists: return grpc::ALREADY_EXISTS;
    case ErrorCode::kFailedPrecondition: return grpc::FAILED_PRECONDITION;
    case ErrorCode::kResourceExhausted: return grpc::RESOURCE_EXHAUSTED;
    case ErrorCode::kAborted: return grpc::ABORTED;
    case ErrorCode::kCancelled: return grpc::CANCELLED;
    case ErrorCode::kDataLoss: return grpc::DATA_LOSS;
    case ErrorCode::kUnavailable: return grpc::UNAVAILABLE;
  }
  return grpc::INTERNAL;
}

Result<> decode(grpc::ByteBuffer& bytes, Call::Message& message) {
  if (bytes.Length() > limits::kMaxMessageBytes) {
    return invalid("the request has {} bytes, over the limit of {}; send less at a time",
                   bytes.Length(), limits::kMaxMessageBytes);
  }
  grpc::ProtoBufferReader reader(&bytes);
  if (reader.status().ok() && message.ParseFromZeroCopyStream(&reader)) return {};
  return invalid("the request is not a valid {} (malformed, or a string that is not UTF-8)",
                 message.GetTypeName());
}

grpc::internal::RpcMethod::RpcType shape_of(const google::protobuf::MethodDescriptor& method) {
  using Shape = grpc::internal::RpcMethod;
  if (method.client_streaming()) {
    return method.server_streaming() ? Shape::BIDI_STREAMING : Shape::CLIENT_STREAMING;
  }
  return method.server_streaming() ? Shape::SERVER_STREAMING : Shape::NORMAL_RPC;
}

}  // namespace

GrpcCall::GrpcCall(Queue& queue) : queue_(queue) { context_.AsyncNotifyWhenDone(&ended_); }

void GrpcCall::begin() {
  arrival_ = std::chrono::steady_clock::now();
  watch_for_end();
}

Detached GrpcCall::watch_for_end() {
  co_await ended_;
  cancellation_.request_stop();
  released_.set();
}

Event& GrpcCall::receive() {
  stream_.Read(&request_, &received_.reset());
  return received_;
}

Result<> GrpcCall::parse(Message& request) {
  Result<> decoded = decode(request_, request);
  request_.Clear();
  return decoded;
}

void GrpcCall::stage(const Message& response) {
  grpc_slice bytes = grpc_slice_malloc(response.ByteSizeLong());
  response.SerializeWithCachedSizesToArray(GRPC_SLICE_START_PTR(bytes));
  const grpc::Slice slice(bytes, grpc::Slice::STEAL_REF);
  grpc::ByteBuffer buffer(&slice, 1);
  response_.Swap(&buffer);
}

Event& GrpcCall::send() {
  stream_.Write(response_, &sent_.reset());
  response_.Clear();
  return sent_;
}

Event& GrpcCall::finish(const Result<>& status) {
  if (std::exchange(finishing_, true)) return finished_;
  if (!status) {
    const Error& error = status.error();
    stream_.Finish({status_code(error.code), printable(error.message)}, &finished_);
  } else if (response_.Valid()) {
    stream_.WriteAndFinish(response_, {}, grpc::Status::OK, &finished_);
  } else {
    stream_.Finish(grpc::Status::OK, &finished_);
  }
  return finished_;
}

Event& GrpcCall::sleep(std::chrono::milliseconds duration) {
  const gpr_timespec span = gpr_time_from_millis(duration.count(), GPR_TIMESPAN);
  alarm_.emplace().Set(queue_.completions(), gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), span),
                       &slept_.reset());
  return slept_;
}

int RawService::add(const google::protobuf::MethodDescriptor& method) {
  const int number = static_cast<int>(methods_.size());
  methods_.push_back({fmt::format("/{}/{}", method.service()->full_name(), method.name()),
                      method.client_streaming()});
  const char* path = methods_.back().path.c_str();
  AddMethod(new grpc::internal::RpcServiceMethod(path, shape_of(method), nullptr));
  MarkMethodRaw(number);
  return number;
}

Event& RawService::accept(int method, GrpcCall& call) {
  grpc::ServerCompletionQueue* queue = call.queue_.completions();
  Event& arrived = call.received_;
  // All that tells the shapes apart here is whether the call arrives with its request.
  if (methods_[static_cast<std::size_t>(method)].client_streams) {
    RequestAsyncBidiStreaming(method, &call.context_, &call.stream_, queue, queue, &arrived);
  } else {
    RequestAsyncUnary(method, &call.context_, &call.request_, &call.stream_, queue, queue,
                      &arrived);
  }
  return arrived;
}

}  // namespace keyleaf::server
