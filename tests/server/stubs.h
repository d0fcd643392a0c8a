// Plain generated stubs, with requests and replies as text so that a test reads like a transcript.
#pragma once

#include <absl/status/status.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "keyleaf/v1/admin_service.grpc.pb.h"
#include "keyleaf/v1/index_service.grpc.pb.h"
#include "keyleaf/v1/lease_service.grpc.pb.h"

namespace keyleaf::testing {

using Records = v1::IndexService::Stub;
using Admin = v1::AdminService::Stub;
using Leases = v1::LeaseService::Stub;

template <typename Message>
Message from_text(const std::string& text) {
  Message message;
  if (!google::protobuf::TextFormat::ParseFromString(text, &message)) {
    throw std::invalid_argument("not a " + message.GetTypeName() + ": " + text);
  }
  return message;
}

// "OK", or as in "NOT_FOUND: there is no such index".
inline std::string to_text(const grpc::Status& status) {
  if (status.ok()) return "OK";
  const auto name = absl::StatusCodeToString(static_cast<absl::StatusCode>(status.error_code()));
  return name + ": " + status.error_message();
}

inline auto FailsWith(const std::string& code, const std::string& cause = "") {
  return ::testing::AllOf(::testing::StartsWith(code + ": "), ::testing::HasSubstr(cause));
}

// Which would make each expectation depend on all the writes before it.
template <typename Response>
std::string without_revision(const Response& whole) {
  Response response;
  response.CopyFrom(whole);
  if constexpr (requires { response.clear_revision(); }) response.clear_revision();
  return response.ShortDebugString();
}

template <typename Response>
struct Reply {
  grpc::Status status;
  Response response;

  std::string text() const { return status.ok() ? without_revision(response) : to_text(status); }
  // Throws if the call failed.
  const Response* operator->() const {
    if (!status.ok()) throw std::runtime_error(to_text(status));
    return &response;
  }
};

// Its deadline turns a hang into a failure.
struct CallContext : grpc::ClientContext {
  CallContext() { set_deadline(std::chrono::system_clock::now() + std::chrono::minutes(5)); }
};

// A stream of either shape, cancelled if it is dropped unfinished.
template <typename Grpc>
struct Stream {
  std::unique_ptr<CallContext> context = std::make_unique<CallContext>();
  std::unique_ptr<Grpc> rpc;

  Grpc* operator->() const { return rpc.get(); }
};
using RangeStream = Stream<grpc::ClientReader<v1::RangeSearchResponse>>;
using BackupStream = Stream<grpc::ClientReader<v1::BackupResponse>>;
using PipelineStream = Stream<grpc::ClientReaderWriter<v1::PipelineRequest, v1::PipelineResponse>>;

// The responses of a range, merged.
struct Scanned : Reply<v1::RangeSearchResponse> {
  std::size_t responses = 0;
  std::vector<std::int64_t> keys;
};

// The value that tests store under a key, when all that matters is to tell values apart.
inline std::string value_for(std::int64_t key, std::size_t size) {
  std::string value = fmt::format("{}:", key);
  value.resize(size, static_cast<char>('a' + key % 26));
  return value;
}

// Inserts of the keys [first, first + count).
inline v1::PipelineRequest inserts(std::int64_t first, std::int64_t count, std::size_t value_size) {
  v1::PipelineRequest request;
  for (std::int64_t key = first; key < first + count; ++key) {
    request.add_actions(v1::ACTION_INSERT);
    request.add_integer_keys(key);
    request.mutable_values()->add_sizes(static_cast<std::uint32_t>(value_size));
    request.mutable_values()->mutable_data()->append(value_for(key, value_size));
  }
  return request;
}

// A connection of its own.
class Stubs {
 public:
  // With `small_windows` the client buffers little, so that a stream that it leaves unread stalls.
  explicit Stubs(const std::string& address, bool small_windows = false,
                 const std::shared_ptr<grpc::ChannelCredentials>& credentials =
                     grpc::InsecureChannelCredentials()) {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    if (small_windows) arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
    channel = grpc::CreateCustomChannel(address, credentials, arguments);
    records = v1::IndexService::NewStub(channel);
    admin = v1::AdminService::NewStub(channel);
    leases = v1::LeaseService::NewStub(channel);
  }

  template <typename Stub, typename Request, typename Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  template <typename Stub, typename Request, typename Response>
  Reply<Response> call(Method<Stub, Request, Response> method, const Request& request) const {
    CallContext context;
    Reply<Response> reply;
    Stub* stub = std::get<Stub*>(std::tuple(records.get(), admin.get(), leases.get()));
    reply.status = (stub->*method)(&context, request, &reply.response);
    return reply;
  }

  template <typename Stub, typename Request, typename Response>
  Reply<Response> call(Method<Stub, Request, Response> method, const std::string& text = "") const {
    return call(method, from_text<Request>(text));
  }

  template <typename Stub, typename Request, typename Response>
  std::string ask(Method<Stub, Request, Response> method, const std::string& text = "") const {
    return call(method, text).text();
  }

  grpc::Status put(std::int64_t key, const std::string& value) const {
    v1::InsertRequest request;
    request.mutable_key()->set_integer(key);
    request.mutable_value()->set_data(value);
    return call(&Records::Insert, request).status;
  }

  // The value in the default index, or "absent".
  std::string get(std::int64_t key) const {
    const auto reply = call(&Records::Search, fmt::format("key {{ integer: {} }}", key));
    return reply->found() ? reply->value().data() : "absent";
  }

  // Gives the default index the keys [0, count), each with its value_for().
  void fill(std::int64_t count, std::size_t value_size) const {
    const auto step = static_cast<std::int64_t>(std::clamp(1'000'000 / value_size, 1UL, 4096UL));
    const PipelineStream stream = open_pipeline();
    // Keeps a few in flight, and closes only once all are answered, as the contract advises.
    const std::int64_t lead = 8 * step;
    v1::PipelineResponse response;
    for (std::int64_t first = 0; first < count + lead; first += step) {
      if (first < count) stream->Write(inserts(first, std::min(step, count - first), value_size));
      if (first >= lead) stream->Read(&response);
    }
    stream->WritesDone();
    const grpc::Status status = stream->Finish();
    if (!status.ok()) throw std::runtime_error(to_text(status));
  }

  PipelineStream open_pipeline() const {
    PipelineStream stream;
    stream.rpc = records->Pipeline(stream.context.get());
    return stream;
  }

  BackupStream open_backup() const {
    BackupStream stream;
    stream.rpc = admin->Backup(stream.context.get(), {});
    return stream;
  }

  RangeStream open_range(const v1::RangeSearchRequest& request = {}) const {
    RangeStream stream;
    stream.rpc = records->RangeSearch(stream.context.get(), request);
    return stream;
  }

  static Scanned read_all(const RangeStream& stream) {
    Scanned all;
    for (v1::RangeSearchResponse next; stream->Read(&next); ++all.responses) {
      for (const v1::Entry& entry : next.entries()) all.keys.push_back(entry.key().integer());
      all.response.mutable_entries()->MergeFrom(next.entries());
      all.response.set_count(all.response.count() + next.count());
      all.response.set_resume_token(next.resume_token());
    }
    all.status = stream->Finish();
    return all;
  }

  Scanned scan(const std::string& text = "") const {
    return read_all(open_range(from_text<v1::RangeSearchRequest>(text)));
  }

  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<Records> records;
  std::unique_ptr<Admin> admin;
  std::unique_ptr<Leases> leases;
};

}  // namespace keyleaf::testing
