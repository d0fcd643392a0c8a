#include "connection.h"

#include <arpa/inet.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/support/channel_arguments.h>

#include <chrono>
#include <string>
#include <string_view>
#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::client {
namespace {

constexpr int kConnectTimeoutMs = 3'000;
constexpr int kFirstBackoffMs = 100;
constexpr int kLongestBackoffMs = 500;
constexpr int kKeepaliveMs = 30'000;
constexpr int kKeepaliveTimeoutMs = 20'000;

bool is_loopback(std::string_view address) {
  const std::string host(address.substr(0, address.rfind(':')));
  if (host == "localhost" || host.ends_with(".localhost") || host == "[::1]") return true;
  in_addr ip{};
  if (::inet_pton(AF_INET, host.c_str(), &ip) != 1) return false;
  // Connecting to 0.0.0.0 reaches this machine too.
  return ntohl(ip.s_addr) >> 24U == IN_LOOPBACKNET || ip.s_addr == INADDR_ANY;
}

std::shared_ptr<grpc::Channel> open_channel(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(limits::kMaxMessageBytes);
  // Despite its name, this is how long one attempt to connect may take.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, kConnectTimeoutMs);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstBackoffMs);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kLongestBackoffMs);
  // Calls without a deadline rely on these pings to notice a server that has vanished.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveTimeoutMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // Otherwise separate clients of one address would share a socket.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (is_loopback(address) || address.starts_with("unix:")) {
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

// A channel that has failed refuses calls at once, even if its server is back by now, and tries
// again only while someone waits on it. So wait for its next attempt.
void await_reconnection(grpc::Channel& channel) {
  if (channel.GetState(false) != GRPC_CHANNEL_TRANSIENT_FAILURE) return;
  channel.WaitForConnected(std::chrono::system_clock::now() +
                           std::chrono::milliseconds(2 * kLongestBackoffMs));
}

ErrorCode code_of(grpc::StatusCode code) {
  switch (code) {
    case grpc::INVALID_ARGUMENT: return ErrorCode::kInvalidArgument;
    case grpc::NOT_FOUND: return ErrorCode::kNotFound;
    case grpc::ALREADY_EXISTS: return ErrorCode::kAlreadyExists;
    case grpc::FAILED_PRECONDITION: return ErrorCode::kFailedPrecondition;
    case grpc::RESOURCE_EXHAUSTED: return ErrorCode::kResourceExhausted;
    case grpc::ABORTED: return ErrorCode::kAborted;
    case grpc::DATA_LOSS: return ErrorCode::kDataLoss;
    case grpc::UNAVAILABLE: return ErrorCode::kUnavailable;
    case grpc::DEADLINE_EXCEEDED: return ErrorCode::kDeadlineExceeded;
    case grpc::CANCELLED: return ErrorCode::kCancelled;
    case grpc::UNAUTHENTICATED: return ErrorCode::kUnauthenticated;
    case grpc::PERMISSION_DENIED: return ErrorCode::kPermissionDenied;
    default: return ErrorCode::kInternal;
  }
}

// gRPC wraps a cause such as "Connection refused" in several layers of its own words.
std::string innermost_cause(const std::string& message) {
  const std::size_t colon = message.rfind(": ");
  return colon == std::string::npos ? message : message.substr(colon + 2);
}

}  // namespace

Connection::Connection(ClientOptions options)
    : options_(std::move(options)),
      channel_(open_channel(options_.address)),
      records_(v1::IndexService::NewStub(channel_)),
      admin_(v1::AdminService::NewStub(channel_)) {}

Call::Call(const Connection& connection, const std::stop_token& stop, Work work)
    : connection_(connection), on_stop_(stop, [this] { context_.TryCancel(); }) {
  await_reconnection(connection.channel());
  const auto& timeout = connection.options().timeout;
  if (timeout || work == Work::kBounded) {
    context_.set_deadline(std::chrono::system_clock::now() + timeout.value_or(kDefaultTimeout));
  }
}

Result<> Call::result_of(const grpc::Status& status) const {
  if (status.ok()) return {};
  return fail(code_of(status.error_code()), explain(status));
}

std::string Call::explain(const grpc::Status& status) const {
  const std::string server = "the server at " + connection_.options().address;
  std::string message = status.error_message();
  switch (status.error_code()) {
    case grpc::UNAVAILABLE:
      if (message.starts_with("failed to connect") || message.starts_with("DNS resolution")) {
        return "cannot reach " + server + ": " + innermost_cause(message) +
               " (check the address, or start a server with `keyleafd`)";
      }
      return server + " is unavailable: " + message;
    case grpc::DEADLINE_EXCEEDED:
      return server + " did not finish within the timeout (allow a longer one)";
    case grpc::CANCELLED: return "the call to " + server + " was cancelled";
    case grpc::UNIMPLEMENTED:
      return server + " does not know this call (is it keyleafd, and as new as this client?)";
    default: return message;
  }
}

}  // namespace keyleaf::client
