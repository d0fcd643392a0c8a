// cpp-httplib speaks HTTP here, but the sockets are ours: its own would share a busy port, queue
// connections without bound, and read a request for as long as a client kept sending.
#include "server/monitoring/http.h"

#include <httplib.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <utility>

#include "keyleaf/limits.h"
#include "server/failure.h"
#include "server/printable.h"

namespace keyleaf::server {
namespace {

constexpr std::chrono::seconds kPatience{limits::kMaxHttpSeconds};
constexpr int kStopCheckMilliseconds = 100;
constexpr const char* kPlainText = "text/plain; charset=utf-8";

// One request and its response, within a bound on bytes and on time.
class Exchange final : public httplib::Stream {
 public:
  Exchange(int socket, const std::atomic<bool>& stopping) : socket_(socket), stopping_(stopping) {}
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange() override { ::close(socket_); }

  bool is_readable() const override { return wait_for(POLLIN); }
  bool is_writable() const override { return wait_for(POLLOUT); }

  ssize_t read(char* bytes, std::size_t size) override {
    if (allowance_ == 0 || !is_readable()) return -1;
    const ssize_t count = ::recv(socket_, bytes, std::min(size, allowance_), 0);
    if (count > 0) allowance_ -= static_cast<std::size_t>(count);
    return count;
  }
  ssize_t write(const char* bytes, std::size_t size) override {
    return is_writable() ? ::send(socket_, bytes, size, MSG_NOSIGNAL) : -1;
  }

  // No page depends on who asks.
  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  socket_t socket() const override { return socket_; }

 private:
  bool wait_for(short event) const {
    pollfd watched{socket_, event, 0};
    while (!stopping_ && std::chrono::steady_clock::now() < deadline_) {
      if (::poll(&watched, 1, kStopCheckMilliseconds) > 0) return true;
    }
    return false;
  }

  int socket_;
  const std::atomic<bool>& stopping_;
  std::size_t allowance_ = limits::kMaxHttpRequestBytes;
  std::chrono::steady_clock::time_point deadline_ = std::chrono::steady_clock::now() + kPatience;
};

// Either of these would let a short request cost much work.
void simplify(httplib::Request& request) {
  request.ranges.clear();
  request.headers.erase("Accept-Encoding");
}

httplib::Client client_of(const Address& address) {
  if (const auto* tcp = std::get_if<TcpAddress>(&address))
    return httplib::Client(tcp->host, tcp->port);
  httplib::Client client(std::get<UnixAddress>(address).path.native(), 0);
  client.set_address_family(AF_UNIX);
  return client;
}

}  // namespace

class HttpEndpoint::Impl final : public httplib::Server {
 public:
  Impl(Listener listener, Pages pages) : listener_(std::move(listener)), pages_(std::move(pages)) {
    // Before routing, so that no request's body is ever read.
    set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
      respond(request, response);
      return HandlerResponse::Handled;
    });
    listener_.start([this](int socket) { adopt(socket); });
  }

  ~Impl() override {
    stopping_ = true;
    listener_.stop();
    threads_.shutdown();
  }

 private:
  void adopt(int socket) {
    auto exchange = std::make_shared<Exchange>(socket, stopping_);
    if (connections_ >= limits::kMaxHttpConnections) return;
    ++connections_;
    threads_.enqueue([this, exchange] {
      serve(*exchange);
      --connections_;
    });
  }

  // A template, so that only the call that this version of cpp-httplib has is compiled. Later
  // versions also take the addresses of both ends.
  template <typename Stream>
  void serve(Stream& stream) {
    constexpr bool kCloseConnection = true;
    bool closed = false;
    if constexpr (requires { process_request(stream, kCloseConnection, closed, simplify); }) {
      process_request(stream, kCloseConnection, closed, simplify);
    } else {
      process_request(stream, "", 0, "", 0, kCloseConnection, closed, simplify);
    }
  }

  void respond(const httplib::Request& request, httplib::Response& response) const {
    response.set_header("X-Content-Type-Options", "nosniff");
    if (request.method != "GET" && request.method != "HEAD") {
      response.status = 405;
      response.set_header("Allow", "GET, HEAD");
    } else if (request.path == "/metrics") {
      response.status = 200;
      response.set_content(pages_.metrics(), "text/plain; version=0.0.4; charset=utf-8");
    } else if (request.path == "/healthz") {
      const Result<> health = pages_.health();
      response.status = health ? 200 : 503;
      response.set_content((health ? "ok" : printable(health.error().message)) + '\n', kPlainText);
    } else {
      response.status = 404;
      response.set_content("there are only /metrics and /healthz\n", kPlainText);
    }
  }

  Listener listener_;
  Pages pages_;
  std::atomic<bool> stopping_ = false;
  std::atomic<std::size_t> connections_ = 0;
  // One for each connection, so that a silent one delays no other.
  httplib::ThreadPool threads_{limits::kMaxHttpConnections};
};

HttpEndpoint::HttpEndpoint(Listener listener, Pages pages)
    : impl_(std::make_unique<Impl>(std::move(listener), std::move(pages))) {}

HttpEndpoint::~HttpEndpoint() = default;

Result<> probe_health(const Address& address) {
  httplib::Client client = client_of(address);
  client.set_connection_timeout(kPatience);
  client.set_read_timeout(kPatience);
  const httplib::Result reply = client.Get("/healthz");
  if (!reply) {
    return fail(ErrorCode::kUnavailable, "no answer from {}: {}", to_string(address),
                httplib::to_string(reply.error()));
  }
  if (reply->status == 200) return {};
  return fail(ErrorCode::kUnavailable, "not healthy: {}",
              reply->body.substr(0, reply->body.find('\n')));
}

}  // namespace keyleaf::server
