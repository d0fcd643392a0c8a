#include "server/cluster/transport/link.h"

#include <google/protobuf/message_lite.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>

#include "keyleaf/limits.h"
#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::chrono::seconds kGreetingTime{2};
constexpr std::size_t kMostAtOnce = 1 * limits::kMiB;

using Length = std::array<char, sizeof(std::uint32_t)>;

}  // namespace

Link::Link(Socket socket, std::stop_token stop)
    : socket_(std::move(socket)), stop_(std::move(stop)), deadline_(Clock::now() + kGreetingTime) {}

Result<Link> Link::dial(const std::string& address, const Keyring& keyring, std::stop_token stop) {
  const Result<Address> parsed = parse_address(address);
  if (!parsed) return failure_of(parsed);
  const auto* const tcp = std::get_if<TcpAddress>(&*parsed);
  if (tcp == nullptr) return invalid("it is not HOST:PORT");
  Result<Socket> socket = Socket::connect(*tcp, Clock::now() + kGreetingTime, stop);
  if (!socket) return failure_of(socket);
  return secure({std::move(*socket), std::move(stop)}, keyring, tcp->host);
}

Result<Link> Link::answer(Socket socket, const Keyring& keyring, std::stop_token stop) {
  return secure({std::move(socket), std::move(stop)}, keyring, "");
}

template <typename Step>
Result<std::size_t> Link::attempt(Socket::Ready ready, Step step) {
  if (tls_) ::ERR_clear_error();
  const auto done = step();
  if (done > 0) return static_cast<std::size_t>(done);
  awaited_ = ready;
  if (!tls_) {
    if (done < 0 && (errno == EAGAIN || errno == EINTR)) return 0;
    return socket_failure(done == 0 ? ECONNRESET : errno);
  }
  const int error = ::SSL_get_error(tls_.get(), static_cast<int>(done));
  if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE) {
    return fail(ErrorCode::kUnavailable, "{}", tls_failure(tls_.get()));
  }
  awaited_ = error == SSL_ERROR_WANT_READ ? Socket::Ready::kToRead : Socket::Ready::kToWrite;
  return 0;
}

template <typename Attempt>
Result<std::size_t> Link::persist(Attempt again) {
  while (!stop_.stop_requested()) {
    Result<std::size_t> done = again();
    if (done != 0) return done;
    if (auto waited = socket_.await(awaited_, deadline_, stop_); !waited) return failure_of(waited);
  }
  return socket_failure(ECANCELED);
}

Result<Link> Link::secure(Link link, const Keyring& keyring, const std::string& host) {
  link.socket_.tune();
  if (!keyring.files().encrypts()) return link;
  Result<TlsSession> session = start_peer_tls(keyring, link.socket_.descriptor(), host);
  if (!session) return failure_of(session);
  link.tls_ = std::move(*session);
  const auto shaken = link.persist([&] {
    return link.attempt(Socket::Ready::kToRead,
                        [&] { return ::SSL_do_handshake(link.tls_.get()); });
  });
  if (!shaken) return failure_of(shaken);
  return link;
}

Result<std::size_t> Link::try_write(std::string_view bytes) {
  const std::size_t size = std::min(bytes.size(), kMostAtOnce);
  return attempt(Socket::Ready::kToWrite, [&]() -> ssize_t {
    if (tls_) return ::SSL_write(tls_.get(), bytes.data(), static_cast<int>(size));
    return ::send(socket_.descriptor(), bytes.data(), size, MSG_NOSIGNAL);
  });
}

Result<std::size_t> Link::try_read(std::span<char> into) {
  const std::size_t size = std::min(into.size(), kMostAtOnce);
  return attempt(Socket::Ready::kToRead, [&]() -> ssize_t {
    if (tls_) return ::SSL_read(tls_.get(), into.data(), static_cast<int>(size));
    return ::recv(socket_.descriptor(), into.data(), size, 0);
  });
}

Result<> Link::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const Result<std::size_t> written = persist([&] { return try_write(bytes); });
    if (!written) return failure_of(written);
    bytes.remove_prefix(*written);
  }
  return {};
}

Result<> Link::read(std::span<char> exactly) {
  while (!exactly.empty()) {
    const Result<std::size_t> got = persist([&] { return try_read(exactly); });
    if (!got) return failure_of(got);
    exactly = exactly.subspan(*got);
  }
  return {};
}

Result<> Link::send(const google::protobuf::MessageLite& message) {
  const auto length = std::bit_cast<Length>(static_cast<std::uint32_t>(message.ByteSizeLong()));
  return write(std::string(length.begin(), length.end()) + message.SerializeAsString());
}

Result<> Link::receive(google::protobuf::MessageLite& message) {
  Length length{};
  if (Result<> got = read(length); !got) return got;
  const auto size = std::bit_cast<std::uint32_t>(length);
  if (size <= limits::kMaxPeerRequestBytes) {
    std::string bytes(size, '\0');
    if (Result<> got = read(bytes); !got) return got;
    if (message.ParseFromString(bytes)) return {};
  }
  return fail(ErrorCode::kUnavailable,
              "it does not speak as a node does (is it a peer address, and do all nodes use TLS?)");
}

}  // namespace keyleaf::server::cluster
