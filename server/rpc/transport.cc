#include "server/rpc/transport.h"

#include <google/protobuf/descriptor.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <map>
#include <stdexcept>
#include <string>
#include <utility>

#include "keyleaf/limits.h"
#include "server/rpc/grpc_call.h"
#include "server/rpc/queue.h"
#include "server/rpc/tls.h"

namespace keyleaf::server {
namespace {

// Left alone, gRPC widens a fast client's window until tens of MiB wait unread in the server.
constexpr std::size_t kRoomForWideWindows = 128 * limits::kMiB;
constexpr int kNarrowWindowBytes = 256 * limits::kKiB;

// gRPC's buffers get as much memory as the replies do, but room for a few of the largest messages.
void bound_memory(grpc::ServerBuilder& builder, const Budget& replies) {
  const std::size_t bytes =
      std::clamp(replies.limit(), 2 * limits::kMaxReceivedBytes, limits::kMaxTransportBytes);
  grpc::ResourceQuota quota("keyleafd");
  quota.Resize(bytes);
  builder.SetResourceQuota(quota);
  if (replies.limit() >= kRoomForWideWindows) return;
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kNarrowWindowBytes);
}

void bound_resources(grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(limits::kMaxReceivedBytes);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, int{limits::kMaxCallsPerConnection});
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS,
                             int{limits::kMaxHandshakeSeconds} * 1000);
  // gRPC inflates a message in full before anything can look at its size.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
}

// Our pings find vanished clients, whose streams would hold snapshots for ever. Theirs must be
// allowed: by default gRPC hangs up on a client that pings more than once in five minutes.
void keep_alive(grpc::ServerBuilder& builder) {
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 30'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5'000);
}

}  // namespace

class Transport::Impl {
 public:
  Impl(std::vector<Route> routes, Oversight oversight, std::size_t threads)
      : oversight_(oversight), credentials_(transport_credentials(oversight.keyring)) {
    grpc::ServerBuilder builder;
    bound_memory(builder, oversight.replies);
    bound_resources(builder);
    keep_alive(builder);
    for (Route& route : routes) add_method(std::move(route));
    for (auto& [name, service] : services_) builder.RegisterService(&service);
    while (queues_.size() < threads) queues_.emplace_back(builder.AddCompletionQueue(), corks_);
    acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD, credentials_);
    server_ = builder.BuildAndStart();
    if (!server_) throw std::runtime_error("gRPC could not start");

    for (Queue& queue : queues_) {
      for (const Method& method : methods_) accept_calls(method, queue);
      queue.start();
    }
  }

  void adopt(int socket) {
    corks_.note_connection(socket);
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters connection;
    connection.fd = socket;
    acceptor_->HandleNewConnection(&connection);
  }

  void stop(std::chrono::milliseconds grace) {
    server_->Shutdown(std::chrono::system_clock::now() + grace);
    for (std::size_t left = coroutines_; left > 0; left = coroutines_) coroutines_.wait(left);
  }

 private:
  struct Method {
    Route route;
    RawService* service;
    int number;
    CallTally* tally;
  };

  void add_method(Route route) {
    const auto* descriptor =
        google::protobuf::DescriptorPool::generated_pool()->FindMethodByName(route.method);
    if (descriptor == nullptr) throw std::logic_error("no .proto file has " + route.method);
    RawService& service = services_[descriptor->service()->full_name()];
    CallTally& tally = oversight_.monitor.add_method(route.method);
    methods_.push_back({std::move(route), &service, service.add(*descriptor), &tally});
  }

  Detached accept_calls(const Method& method, Queue& queue) {
    ++coroutines_;
    while (true) {
      auto call = std::make_unique<GrpcCall>(queue, oversight_.replies);
      const bool arrived = co_await method.service->accept(method.number, *call);
      if (!arrived) break;
      serve(method, std::move(call));
    }
    retire();
  }

  Detached serve(const Method& method, std::unique_ptr<GrpcCall> call) {
    ++coroutines_;
    call->begin();
    const Result<> status = co_await oversight_.admission.serve(method.route, *call);
    co_await call->finish(status);  // For a call that was turned away.
    co_await call->released();
    oversight_.monitor.record(method.route, *call, *method.tally);
    call.reset();
    retire();
  }

  void retire() {
    if (--coroutines_ == 0) coroutines_.notify_all();
  }

  Oversight oversight_;
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  std::map<std::string, RawService> services_;
  std::vector<Method> methods_;
  // Those that may yet start an operation, which a queue that has shut down would not survive.
  std::atomic<std::size_t> coroutines_ = 0;
  Corks corks_;
  std::deque<Queue> queues_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::unique_ptr<grpc::Server> server_;
};

Transport::Transport(std::vector<Route> routes, Oversight oversight, std::size_t threads)
    : impl_(std::make_unique<Impl>(std::move(routes), oversight, threads)) {}

Transport::~Transport() = default;

void Transport::adopt(int socket) { impl_->adopt(socket); }

void Transport::stop(std::chrono::milliseconds grace) { impl_->stop(grace); }

}  // namespace keyleaf::server
