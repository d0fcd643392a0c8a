// The gRPC channel, and what every call on it has in common.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>

#include "keyleaf/client/client.h"
#include "keyleaf/v1/admin_service.grpc.pb.h"
#include "keyleaf/v1/index_service.grpc.pb.h"

namespace keyleaf::client {

class Connection {
 public:
  explicit Connection(ClientOptions options);

  const ClientOptions& options() const { return options_; }
  const Result<>& usable() const { return usable_; }
  grpc::Channel& channel() const { return *channel_; }
  v1::IndexService::Stub& records() const { return *records_; }
  v1::AdminService::Stub& admin() const { return *admin_; }

 private:
  ClientOptions options_;
  Result<> usable_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<v1::IndexService::Stub> records_;
  std::unique_ptr<v1::AdminService::Stub> admin_;
};

// Whether a call's work is bounded, so that the default deadline suits it.
enum class Work : std::uint8_t { kBounded, kGrowsWithData };

// One call's deadline, its cancellation and the meaning of its status.
class Call {
 public:
  Call(const Connection& connection, const std::stop_token& stop, Work work);

  grpc::ClientContext* context() { return &context_; }
  Result<> result_of(const grpc::Status& status) const;

 private:
  std::string explain(const grpc::Status& status) const;

  const Connection& connection_;
  grpc::ClientContext context_;
  std::stop_callback<std::function<void()>> on_stop_;
};

}  // namespace keyleaf::client
