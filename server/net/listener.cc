#include "server/net/listener.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <asio/basic_socket_acceptor.hpp>
#include <asio/generic/stream_protocol.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/steady_timer.hpp>
#include <chrono>
#include <cstring>
#include <list>
#include <optional>
#include <set>
#include <thread>
#include <unordered_map>
#include <utility>
#include <vector>

#include "keyleaf/limits.h"
#include "server/failure.h"
#include "server/net/socket_file.h"

namespace keyleaf::server {
namespace {

using Protocol = asio::generic::stream_protocol;
using Acceptor = asio::basic_socket_acceptor<Protocol>;
using Tcp = asio::ip::tcp;

constexpr std::chrono::milliseconds kRetryPause{100};
constexpr std::chrono::seconds kWarningInterval{10};
constexpr int kStuckWriteMilliseconds = 90'000;

// Descriptors are given out lowest first. So refusing the connections that get this one or a
// higher one both bounds their number and leaves some for the engine's files.
int descriptor_ceiling() {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  const rlim_t spare = std::min<rlim_t>(limits::kReservedDescriptors, limit.rlim_cur / 2);
  return static_cast<int>(std::min<rlim_t>(limit.rlim_cur - spare, limits::kMaxDescriptors));
}

// Tells a socket from a later one under the same descriptor.
std::optional<ino_t> identity(int socket) {
  struct stat status{};
  if (::fstat(socket, &status) < 0 || !S_ISSOCK(status.st_mode)) return std::nullopt;
  return status.st_ino;
}

// Small replies must leave at once. And a write that a frozen peer leaves unread must fail in the
// end, because gRPC's keepalive ping would only queue behind it.
bool tune(int socket) {
  const auto set = [socket](int option, int value) {
    return ::setsockopt(socket, IPPROTO_TCP, option, &value, sizeof(value)) == 0;
  };
  return set(TCP_NODELAY, 1) && set(TCP_USER_TIMEOUT, kStuckWriteMilliseconds);
}

Failure cannot_bind(const std::error_code& error) {
  const bool in_use = error == asio::error::address_in_use;
  return fail(ErrorCode::kUnavailable, "{}{}", error.message(),
              in_use ? "; stop the other server or choose another port" : "");
}

Failure cannot_listen(const Address& address, const Error& cause) {
  return fail(cause.code, "cannot listen on {}: {}", to_string(address), cause.message);
}

}  // namespace

class Listener::Impl {
 public:
  ~Impl() { stop(); }

  Result<> bind(const Address& address, Reach reach, std::string_view way_out,
                const GivesUp& gives_up) {
    address_ = address;
    if (const auto* local = std::get_if<UnixAddress>(&address_)) return bind_path(*local);
    auto& tcp = std::get<TcpAddress>(address_);
    const auto hosts = resolve(tcp.host, gives_up);
    if (!hosts) return failure_of(hosts);
    for (const asio::ip::address& host : *hosts) {
      if (reach == Reach::kThisMachine && !host.is_loopback()) {
        return invalid("{} is not a loopback address; {}", host.to_string(), way_out);
      }
    }
    return bind_hosts({hosts->begin(), hosts->end()}, tcp);
  }

  Result<> bind_path(const UnixAddress& address) {
    auto claimed = SocketFile::claim(address.path);
    if (!claimed) return failure_of(claimed);
    socket_files_.push_back(std::move(*claimed));
    const auto listening = listen(asio::local::stream_protocol::endpoint(address.path.native()));
    if (!listening) return cannot_bind(listening.error());
    return {};
  }

  // Fills in the port.
  Result<> bind_hosts(const std::set<asio::ip::address>& hosts, TcpAddress& address) {
    std::error_code error;
    for (const asio::ip::address& host : hosts) {
      const auto listening = listen(Tcp::endpoint(host, address.port));
      if (listening) {
        address.port = port_of(*listening);
        hosts_.push_back(host);
        continue;
      }
      // "localhost" names ::1 even where IPv6 is off. Nobody else can answer there either.
      error = listening.error();
      const bool absent = error.value() == EADDRNOTAVAIL || error.value() == EAFNOSUPPORT;
      if (!absent) return cannot_bind(error);
    }
    if (ports_.empty()) {
      std::error_code is_a_name;
      asio::ip::make_address(address.host, is_a_name);
      if (!is_a_name) return cannot_bind(error);
      return fail(ErrorCode::kAborted, "the name stands for {}: {}", hosts.begin()->to_string(),
                  error.message());
    }
    return {};
  }

  const Address& address() const { return address_; }
  const std::vector<asio::ip::address>& hosts() const { return hosts_; }

  void start(Handler handler) {
    handler_ = std::move(handler);
    for (Port& port : ports_) accept_next(port);
    thread_ = std::thread([this] { io_.run(); });
  }

  void stop() {
    io_.stop();
    if (thread_.joinable()) thread_.join();
    ports_.clear();
    socket_files_.clear();
  }

  void sever_connections() const {
    for (const auto& [socket, accepted] : connections_) {
      if (identity(socket) == accepted) ::shutdown(socket, SHUT_RDWR);
    }
  }

 private:
  struct Port {
    Acceptor acceptor;
    asio::steady_timer pause;
    bool is_tcp;
  };

  // Returns the endpoint as bound.
  std::expected<Protocol::endpoint, std::error_code> listen(const Protocol::endpoint& endpoint) {
    const bool is_tcp = endpoint.protocol().family() != AF_UNIX;
    try {
      Acceptor acceptor(io_, endpoint.protocol());
      // Allows a restart while old connections linger. Unlike SO_REUSEPORT, it shares nothing.
      acceptor.set_option(Acceptor::reuse_address(true));
      // The socket's file takes this mode, so that only the owner can connect.
      if (!is_tcp) ::fchmod(acceptor.native_handle(), 0600);
      acceptor.bind(endpoint);
      acceptor.listen();
      ports_.push_back({std::move(acceptor), asio::steady_timer(io_), is_tcp});
      return ports_.back().acceptor.local_endpoint();
    } catch (const std::system_error& error) {
      return std::unexpected(error.code());
    }
  }

  static std::uint16_t port_of(const Protocol::endpoint& bound) {
    Tcp::endpoint endpoint;
    std::memcpy(endpoint.data(), bound.data(), bound.size());
    return endpoint.port();
  }

  // NOLINTBEGIN(misc-no-recursion): each handler runs later, from the event loop.
  void accept_next(Port& port) {
    port.acceptor.async_accept([this, &port](std::error_code error, Protocol::socket socket) {
      if (!error) {
        hand_over(std::move(socket), port.is_tcp);
        accept_next(port);
        return;
      }
      warn(error.message());
      port.pause.expires_after(kRetryPause);
      port.pause.async_wait([this, &port](std::error_code) { accept_next(port); });
    });
  }
  // NOLINTEND(misc-no-recursion)

  void hand_over(Protocol::socket socket, bool is_tcp) {
    if (socket.native_handle() >= descriptor_ceiling()) {
      warn("too many are open; close some, or raise the limit on open files");
      return;
    }
    const int descriptor = socket.native_handle();
    const bool ready =
        ::fcntl(descriptor, F_SETFL, O_NONBLOCK) == 0 && (!is_tcp || tune(descriptor));
    const std::optional<ino_t> accepted = identity(descriptor);
    if (!ready || !accepted) return;  // The peer has gone already.
    connections_[descriptor] = *accepted;
    handler_(socket.release());
  }

  void warn(std::string_view cause) {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_warning_) return;
    next_warning_ = now + kWarningInterval;
    spdlog::warn("cannot take a connection: {}", cause);
  }

  asio::io_context io_;
  Address address_;
  std::vector<asio::ip::address> hosts_;
  std::vector<std::unique_ptr<SocketFile>> socket_files_;
  std::list<Port> ports_;
  Handler handler_;
  // The last connection under each descriptor. gRPC closes them without telling.
  std::unordered_map<int, ino_t> connections_;
  std::chrono::steady_clock::time_point next_warning_;
  std::thread thread_;
};

Result<Listener> Listener::bind(const Address& address, Reach reach, std::string_view way_out,
                                const GivesUp& gives_up) {
  auto impl = std::make_unique<Impl>();
  const Result<> bound = impl->bind(address, reach, way_out, gives_up);
  if (!bound) return cannot_listen(address, bound.error());
  return Listener(std::move(impl));
}

Result<> Listener::also_bind(const UnixAddress& address) {
  const Result<> bound = impl_->bind_path(address);
  return bound ? bound : cannot_listen(address, bound.error());
}

Listener::Listener(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Listener::Listener(Listener&& other) noexcept = default;
Listener::~Listener() = default;

const Address& Listener::address() const { return impl_->address(); }

std::string Listener::describe_bound() const {
  std::string text;
  for (const asio::ip::address& host : impl_->hosts()) {
    text += text.empty() ? "" : " and ";
    text += to_string(TcpAddress{host.to_string(), std::get<TcpAddress>(address()).port});
  }
  return text.empty() ? to_string(address()) : text;
}

bool Listener::is_on_loopback_alone() const {
  return std::ranges::all_of(impl_->hosts(), &asio::ip::address::is_loopback);
}

void Listener::start(Handler handler) { impl_->start(std::move(handler)); }
void Listener::stop() { impl_->stop(); }
void Listener::sever_connections() { impl_->sever_connections(); }

}  // namespace keyleaf::server
