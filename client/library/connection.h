// The gRPC channels, and what every call on them has in common.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <tuple>
#include <vector>

#include "keyleaf/client/client.h"
#include "keyleaf/v1/admin_service.grpc.pb.h"
#include "keyleaf/v1/cluster_service.grpc.pb.h"
#include "keyleaf/v1/index_service.grpc.pb.h"
#include "keyleaf/v1/lease_service.grpc.pb.h"
#include "request_ids.h"

namespace keyleaf::client {

using Time = std::chrono::system_clock::time_point;
using Records = v1::IndexService::Stub;
using Admin = v1::AdminService::Stub;
using Cluster = v1::ClusterService::Stub;
using Leases = v1::LeaseService::Stub;

// One server.
class Endpoint {
 public:
  Endpoint(std::string address, const std::shared_ptr<grpc::Channel>& channel)
      : address_(std::move(address)),
        channel_(channel),
        stubs_(channel, channel, channel, channel) {}

  const std::string& address() const { return address_; }
  grpc::Channel& channel() const { return *channel_; }
  template <typename Stub>
  Stub& stub() const {
    return std::get<Stub>(stubs_);
  }

 private:
  std::string address_;
  std::shared_ptr<grpc::Channel> channel_;
  mutable std::tuple<Records, Admin, Cluster, Leases> stubs_;
};

enum class Work : std::uint8_t {
  kBounded,
  kWaitsForNodes,  // It may take seconds, and is not tried elsewhere for that.
  kGrowsWithData,  // Nor does the default deadline suit it.
  kEndless,        // No try has a deadline.
};

// Thread-safe.
class Connection {
 public:
  explicit Connection(ClientOptions options);

  const ClientOptions& options() const { return options_; }
  const Result<>& usable() const { return usable_; }
  std::optional<Time> deadline_for(Work work) const;

  // Calls stay with one endpoint until it fails them.
  std::size_t size() const { return endpoints_.size(); }
  bool fails_over() const { return size() > 1; }
  const Endpoint& current() const { return *endpoints_[current_]; }
  void move_on_from(const Endpoint& failed) const;

  bool has_been_answered() const { return answered_; }
  void note_answer() const { answered_ = true; }
  RequestIds& ids() const { return ids_; }

 private:
  ClientOptions options_;
  Result<> usable_;
  std::vector<std::unique_ptr<Endpoint>> endpoints_;
  mutable std::atomic<std::size_t> current_ = 0;
  mutable std::atomic<bool> answered_ = false;
  mutable RequestIds ids_;
};

// Whether no connection could be made, and so nothing was sent.
bool is_unreachable(const grpc::Status& status);

// One try at the current endpoint: its deadline, its cancellation and the meaning of its status.
class Call {
 public:
  Call(const Connection& connection, const std::stop_token& stop, std::optional<Time> deadline,
       const Endpoint* instead = nullptr);

  const Endpoint& endpoint() const { return endpoint_; }
  grpc::ClientContext* context() { return &context_; }
  Result<> result_of(const grpc::Status& status) const;

 private:
  std::string explain(const grpc::Status& status) const;

  const Connection& connection_;
  const Endpoint& endpoint_;
  grpc::ClientContext context_;
  std::stop_callback<std::function<void()>> on_stop_;
};

}  // namespace keyleaf::client
