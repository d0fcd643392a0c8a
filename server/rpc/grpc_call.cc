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

grpc::StatusCode code_of(ErrorCode code) {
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
    case ErrorCode::kOutOfRange: return grpc::OUT_OF_RANGE;
  }
  return grpc::INTERNAL;
}

Result<> deserialise(grpc::ByteBuffer& bytes, Call::Message& message) {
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

GrpcCall::GrpcCall(Queue& queue, Budget& replies) : queue_(queue), replies_(replies) {
  context_.AsyncNotifyWhenDone(&ended_);
}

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
  Result<> decoded = deserialise(request_, request);
  request_.Clear();
  return decoded && screen_ ? screen_(request) : decoded;
}

void GrpcCall::stage(const Message& response) {
  grpc_slice bytes = grpc_slice_malloc(response.ByteSizeLong());
  response.SerializeWithCachedSizesToArray(GRPC_SLICE_START_PTR(bytes));
  const grpc::Slice slice(bytes, grpc::Slice::STEAL_REF);
  grpc::ByteBuffer buffer(&slice, 1);
  response_.Swap(&buffer);
  response_bytes_ = replies_.take(slice.size() > limits::kSmallReplyBytes ? slice.size() : 0);
}

Event& GrpcCall::send() {
  sent_.reset();
  write_response();
  return sent_;
}

Detached GrpcCall::write_response() {
  Event written;
  stream_.Write(response_, &written);
  response_.Clear();
  const bool sent = co_await written;
  response_bytes_ = {};
  sent_.set(sent);
}

Event& GrpcCall::finish(const Result<>& status) {
  if (std::exchange(finishing_, true)) return finished_;
  if (!status) {
    const Error& error = status.error();
    const auto failure =
        denial_.value_or(grpc::Status(code_of(error.code), printable(error.message)));
    code_ = failure.error_code();
    stream_.Finish(failure, &finished_);
  } else if (response_.Valid()) {
    stream_.WriteAndFinish(response_, {}, grpc::Status::OK, &finished_);
  } else {
    stream_.Finish(grpc::Status::OK, &finished_);
  }
  return finished_;
}

std::chrono::steady_clock::time_point GrpcCall::deadline() const {
  constexpr std::chrono::years kAsGoodAsNever{1};
  const auto left = context_.deadline() - std::chrono::system_clock::now();
  if (left > kAsGoodAsNever) return std::chrono::steady_clock::time_point::max();
  return std::chrono::steady_clock::now() + left;
}

std::string_view GrpcCall::authorization() const {
  const auto [first, last] = context_.client_metadata().equal_range("authorization");
  if (std::distance(first, last) != 1) return {};
  return {first->second.data(), first->second.size()};
}

Failure GrpcCall::deny(Denial denial, std::string message) {
  const bool unknown = denial == Denial::kUnauthenticated;
  denial_.emplace(unknown ? grpc::UNAUTHENTICATED : grpc::PERMISSION_DENIED, message);
  return Failure(Error{ErrorCode::kFailedPrecondition, std::move(message)});
}

std::size_t GrpcCall::status_code() const {
  // The client may have given up on a call that its handler saw through.
  if (code_ != grpc::CANCELLED && !context_.IsCancelled()) return static_cast<std::size_t>(code_);
  const bool late = std::chrono::system_clock::now() >= context_.deadline();
  return late ? grpc::DEADLINE_EXCEEDED : grpc::CANCELLED;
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
