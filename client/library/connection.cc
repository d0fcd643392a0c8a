#include "connection.h"

#include <arpa/inet.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/support/channel_arguments.h>

#include <algorithm>
#include <chrono>
#include <ranges>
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

std::string host_of(std::string_view address) {
  return std::string(address.substr(0, address.rfind(':')));
}

// Goes by the spelling alone. Names under .localhost do not count: a resolver may send them
// anywhere.
bool stays_on_this_machine(std::string_view address) {
  const std::string host = host_of(address);
  if (address.starts_with("unix:") || host == "localhost" || host == "[::1]") return true;
  in_addr ip{};
  if (::inet_pton(AF_INET, host.c_str(), &ip) != 1) return false;
  // Connecting to 0.0.0.0 reaches this machine too.
  return ntohl(ip.s_addr) >> 24U == IN_LOOPBACKNET || ip.s_addr == INADDR_ANY;
}

std::unexpected<Error> unusable(std::string message) {
  return fail(ErrorCode::kInvalidArgument, std::move(message));
}

// No message quotes the token.
Result<> check_token(const ClientOptions& options) {
  // gRPC aborts the process on metadata that is not printable.
  const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
  if (options.token.size() > limits::kMaxTokenBytes ||
      !std::ranges::all_of(options.token, is_visible)) {
    return unusable("the token is not one word of up to " + std::to_string(limits::kMaxTokenBytes) +
                    " ASCII characters (give the token alone, without its role)");
  }
  if (options.token.empty() || options.tls) return {};
  for (const std::string& address : split_addresses(options.address)) {
    if (stays_on_this_machine(address)) continue;
    return unusable("the token would travel to " + address +
                    " in clear text, so nothing was sent (turn TLS on with --ca-file or --tls)");
  }
  return {};
}

Result<> check_tls(const TlsOptions& tls) {
  constexpr std::string_view kCertificate = "CERTIFICATE-----";
  if (!tls.authorities.empty() && !tls.authorities.contains(kCertificate)) {
    return unusable("the authorities (--ca-file) hold no certificate in PEM");
  }
  if (tls.certificate.empty() != tls.private_key.empty()) {
    return unusable("a client certificate and its key go together (--cert-file and --key-file)");
  }
  if (tls.certificate.empty()) return {};
  if (!tls.certificate.contains(kCertificate)) {
    return unusable("the client certificate (--cert-file) is not a certificate in PEM");
  }
  const bool is_locked = tls.private_key.contains("ENCRYPTED");
  if (!tls.private_key.contains("PRIVATE KEY-----") || is_locked) {
    return unusable("the client's key (--key-file) is not a key in PEM without a passphrase");
  }
  return {};
}

std::shared_ptr<grpc::ChannelCredentials> credentials_of(const std::optional<TlsOptions>& tls) {
  if (!tls) return grpc::InsecureChannelCredentials();
  return grpc::SslCredentials({.pem_root_certs = tls->authorities,
                               .pem_private_key = tls->private_key,
                               .pem_cert_chain = tls->certificate});
}

std::shared_ptr<grpc::Channel> open_channel(const std::string& address,
                                            const ClientOptions& options) {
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
  if (stays_on_this_machine(address) || host_of(address).ends_with(".localhost")) {
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  return grpc::CreateCustomChannel(address, credentials_of(options.tls), arguments);
}

// Without credentials, gRPC makes a channel that has no peer and fails every call.
std::shared_ptr<grpc::Channel> dead_channel() { return grpc::CreateChannel("", nullptr); }

// A channel that has failed refuses calls at once, even if its server is back by now, and tries
// again only while someone waits on it. So wait for its next attempt, unless there are
// other servers to try meanwhile.
void await_reconnection(grpc::Channel& channel, bool has_others) {
  if (channel.GetState(false) != GRPC_CHANNEL_TRANSIENT_FAILURE) return;
  channel.WaitForConnected(
      std::chrono::system_clock::now() +
      std::chrono::milliseconds(has_others ? kFirstBackoffMs / 4 : 2 * kLongestBackoffMs));
}

ErrorCode code_of(grpc::StatusCode code) {
  switch (code) {
    case grpc::INVALID_ARGUMENT: return ErrorCode::kInvalidArgument;
    case grpc::NOT_FOUND: return ErrorCode::kNotFound;
    case grpc::ALREADY_EXISTS: return ErrorCode::kAlreadyExists;
    case grpc::FAILED_PRECONDITION: return ErrorCode::kFailedPrecondition;
    case grpc::RESOURCE_EXHAUSTED: return ErrorCode::kResourceExhausted;
    case grpc::ABORTED: return ErrorCode::kAborted;
    case grpc::OUT_OF_RANGE: return ErrorCode::kOutOfRange;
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

// A server that turns a connection down just hangs up, so some of this is a guess.
std::string advice_on_connecting(const std::string& message, const ClientOptions& options) {
  if (message.contains("wrong version number")) {
    return "it does not speak TLS: leave out --tls, --ca-file and --cert-file, and their variables";
  }
  if (message.contains("certificate verify failed")) {
    return "its certificate has expired or is not trusted: name its authority with --ca-file";
  }
  if (message.contains("not in peer certificate")) {
    return "use a name or an address that its certificate lists";
  }
  const bool hung_up = message.contains("closed") || message.contains("reset by peer") ||
                       message.contains("Broken pipe") || message.contains("handshake");
  if (!hung_up) return "check the address, or start a server with `keyleafd`";
  if (!options.tls) return "if it uses TLS, give --ca-file or --tls";
  return "check that it uses TLS, and whether it wants a --cert-file from an authority it trusts";
}

}  // namespace

std::vector<std::string> split_addresses(std::string_view list) {
  if (list.starts_with("unix:") || !list.contains(',')) return {std::string(list)};
  std::vector<std::string> addresses;
  for (const auto part : std::views::split(list, ',')) {
    std::string& address = addresses.emplace_back(part.begin(), part.end());
    address.erase(0, address.find_first_not_of(' '));
    address.erase(address.find_last_not_of(' ') + 1);
  }
  return addresses;
}

bool is_unreachable(const grpc::Status& status) {
  const std::string message = status.error_message();
  return status.error_code() == grpc::UNAVAILABLE &&
         (message.starts_with("failed to connect") || message.starts_with("DNS resolution"));
}

Result<> check_credentials(const ClientOptions& options) {
  if (split_addresses(options.address).size() > limits::kMaxServerAddresses) {
    return unusable("a client takes up to " + std::to_string(limits::kMaxServerAddresses) +
                    " addresses");
  }
  if (Result<> token = check_token(options); !token) return token;
  return options.tls ? check_tls(*options.tls) : Result<>();
}

Connection::Connection(ClientOptions options)
    : options_(std::move(options)), usable_(check_credentials(options_)) {
  if (!usable_) {
    endpoints_.push_back(std::make_unique<Endpoint>(options_.address, dead_channel()));
    return;
  }
  for (const std::string& address : split_addresses(options_.address)) {
    endpoints_.push_back(std::make_unique<Endpoint>(address, open_channel(address, options_)));
  }
}

std::optional<Time> Connection::deadline_for(Work work) const {
  if (!options_.timeout && work == Work::kGrowsWithData) return std::nullopt;
  return Time::clock::now() + options_.timeout.value_or(kDefaultTimeout);
}

// Of many calls that fail together, only the first moves on.
void Connection::move_on_from(const Endpoint& failed) const {
  std::size_t at = current_;
  if (endpoints_[at].get() == &failed) current_.compare_exchange_strong(at, (at + 1) % size());
}

Call::Call(const Connection& connection, const std::stop_token& stop, std::optional<Time> deadline,
           const Endpoint* instead)
    : connection_(connection),
      endpoint_(instead != nullptr ? *instead : connection.current()),
      on_stop_(stop, [this] { context_.TryCancel(); }) {
  if (!connection.usable()) return;
  await_reconnection(endpoint_.channel(), connection.fails_over());
  const std::string& token = connection.options().token;
  if (!token.empty()) context_.AddMetadata("authorization", "Bearer " + token);
  if (deadline) context_.set_deadline(*deadline);
}

Result<> Call::result_of(const grpc::Status& status) const {
  if (status.ok()) return {};
  if (!connection_.usable()) return connection_.usable();
  return fail(code_of(status.error_code()), explain(status));
}

std::string Call::explain(const grpc::Status& status) const {
  const std::string server = "the server at " + endpoint_.address();
  std::string message = status.error_message();
  switch (status.error_code()) {
    case grpc::UNAVAILABLE:
      if (is_unreachable(status)) {
        return "cannot reach " + server + ": " + innermost_cause(message) + " (" +
               advice_on_connecting(message, connection_.options()) + ")";
      }
      // This is all that gRPC says when OpenSSL refuses the client's own files.
      if (connection_.options().tls && message.starts_with("empty address list")) {
        return "cannot start TLS with " + server +
               ": a certificate is damaged, or the key does not belong to the client's (check "
               "--ca-file, --cert-file and --key-file)";
      }
      return server + " is unavailable: " + message;
    case grpc::UNAUTHENTICATED:
      if (!connection_.options().token.empty()) return message;
      return server + " needs a token (give --token-file, or set KEYLEAF_TOKEN)";
    case grpc::DEADLINE_EXCEEDED:
      return server + " did not finish within the timeout (allow a longer one)";
    case grpc::CANCELLED: return "the call to " + server + " was cancelled";
    case grpc::UNIMPLEMENTED:
      return server + " does not know this call (is it keyleafd, and as new as this client?)";
    default: return message;
  }
}

}  // namespace keyleaf::client
