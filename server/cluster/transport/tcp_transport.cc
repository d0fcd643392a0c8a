#include "server/cluster/transport/tcp_transport.h"

#include <spdlog/spdlog.h>

#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <utility>

#include "keyleaf/limits.h"
#include "server/cluster/transport/frames.h"
#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::chrono::milliseconds kRedialPause{100};
constexpr std::chrono::seconds kStreamSilence{5};
constexpr std::chrono::seconds kUnusedTime{30};
constexpr std::size_t kMostChannels = 2 * limits::kMaxKnownNodes;  // Each way.
// One connection's reading ends there, so that the loop gets to its other work.
constexpr int kMostReadsInARow = 8;

}  // namespace

// A link that the loop can wait for.
class TcpTransport::Connection {
 public:
  Connection(asio::io_context& loop, Link opened)
      : link(std::move(opened)), loop_(loop), watched_(loop, link.socket().descriptor()) {
    link.socket().limit_silence(kStreamSilence);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { watched_.release(); }  // NOLINT(bugprone-exception-escape): it only unregisters.

  // These two call `resume` later, unless the connection has been destroyed by then.
  void await(Socket::Ready ready, std::function<void()> resume) {
    using Descriptor = asio::posix::stream_descriptor;
    watched_.async_wait(
        ready == Socket::Ready::kToRead ? Descriptor::wait_read : Descriptor::wait_write,
        [then = while_alive(std::move(resume))](std::error_code) { then(); });
  }
  void yield(std::function<void()> resume) { asio::post(loop_, while_alive(std::move(resume))); }

  Link link;

 private:
  std::function<void()> while_alive(std::function<void()> resume) const {
    return [alive = std::weak_ptr(alive_), resume = std::move(resume)] {
      if (!alive.expired()) resume();
    };
  }

  asio::io_context& loop_;
  asio::posix::stream_descriptor watched_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

struct TcpTransport::Inbound {
  Connection connection;
  FrameReader frames;
};

struct TcpTransport::Outbound {
  std::size_t unsent_bytes() const { return frames.size() - sent; }
  void disconnect() {
    connection.reset();
    frames = {};
    sent = 0;
    is_blocked = false;
  }

  std::optional<Connection> connection;
  std::string frames;
  std::size_t sent = 0;
  bool is_blocked = false;
  bool is_dialling = false;
  Clock::time_point next_dial;
  Clock::time_point last_used;
};

TcpTransport::TcpTransport(asio::io_context& loop, PeerCalls& calls, Receiver receiver)
    : loop_(loop),
      calls_(calls),
      receiver_(std::move(receiver)),
      diallers_(limits::kMaxPeerConnections) {}

TcpTransport::~TcpTransport() = default;

TcpTransport::Outbound* TcpTransport::outbound_to(const Channel& to) {
  const Clock::time_point now = Clock::now();
  std::erase_if(outbound_, [now](const auto& it) {
    return !it.second->is_dialling && now - it.second->last_used > kUnusedTime;
  });
  if (!outbound_.contains(to) && outbound_.size() >= kMostChannels) return nullptr;
  std::unique_ptr<Outbound>& outbound = outbound_[to];
  if (!outbound) outbound = std::make_unique<Outbound>();
  outbound->last_used = now;
  return outbound.get();
}

void TcpTransport::send(const Endpoint& to, peer::Message message) {
  send_on({to, message.has_proposal() || (message.has_append() && !message.append().overtakes())},
          message);
  // An empty message finds a broken connection before an entry needs it.
  if (message.has_status()) send_on({to, true}, {});
}

// Messages wait for a connection that is being made, and are lost with one that fails.
void TcpTransport::send_on(const Channel& to, const peer::Message& message) {
  Outbound* const outbound = outbound_to(to);
  if (outbound == nullptr) return;
  if (!outbound->connection && !outbound->is_dialling) dial(to, *outbound);
  if (!outbound->connection && !outbound->is_dialling) return;
  if (outbound->unsent_bytes() > limits::kMaxUnsentBytes + limits::kMaxPeerMessageBytes) return;
  append_frame(message, outbound->frames);
  if (outbound->connection && !outbound->is_blocked) write(*outbound);
}

bool TcpTransport::has_room(const Endpoint& to) const {
  const auto found = outbound_.find({to, true});
  return found != outbound_.end() && found->second->connection &&
         found->second->unsent_bytes() < limits::kMaxUnsentBytes;
}

void TcpTransport::dial(const Channel& to, Outbound& outbound) {
  if (Clock::now() < outbound.next_dial) return;
  outbound.is_dialling = diallers_.start([this, to, &outbound](const std::stop_token& stop) {
    peer::Request request = request_for(peer::PURPOSE_MESSAGES);
    request.set_bulk(to.is_bulk);
    auto answered = calls_.call(to.peer, request, stop);
    asio::post(loop_, [this, &outbound, answered = std::move(answered)]() mutable {
      outbound.is_dialling = false;
      outbound.next_dial = Clock::now() + kRedialPause;
      if (!answered) return outbound.disconnect();
      outbound.connection.emplace(loop_, std::move(answered->link));
      write(outbound);
    });
  });
}

// NOLINTBEGIN(misc-no-recursion): the handlers run later, from the loop.
void TcpTransport::write(Outbound& outbound) {
  Connection& connection = *outbound.connection;
  outbound.is_blocked = false;
  while (outbound.unsent_bytes() > 0 && !outbound.is_blocked) {
    const auto written =
        connection.link.try_write(std::string_view(outbound.frames).substr(outbound.sent));
    if (!written) return outbound.disconnect();
    outbound.sent += *written;
    outbound.is_blocked = *written == 0;
  }
  if (outbound.sent >= outbound.unsent_bytes())
    outbound.frames.erase(0, std::exchange(outbound.sent, 0));
  if (outbound.is_blocked) {
    connection.await(connection.link.awaited(), [this, &outbound] { write(outbound); });
  }
}

void TcpTransport::accept(const peer::Request& request, Link link) {
  Channel from{{NodeId{request.from().id()}, request.from().address()}, request.bulk()};
  asio::post(loop_, [this, from = std::move(from), link = std::move(link)]() mutable {
    // The caller has given up its earlier connection.
    inbound_.erase(from);
    if (inbound_.size() >= kMostChannels) return;
    const auto added = inbound_.emplace(from, new Inbound{{loop_, std::move(link)}}).first;
    read(added->first, *added->second);
  });
}

void TcpTransport::read(const Channel& from, Inbound& inbound) {
  const auto resume = [this, &from, &inbound] { read(from, inbound); };
  for (int reads = 0; reads < kMostReadsInARow; ++reads) {
    const Result<bool> may_have_more = read_some(from.peer, inbound);
    if (!may_have_more) {
      if (may_have_more.error().code == ErrorCode::kDataLoss) {
        spdlog::warn("closing the connection from node {}: {}", raw(from.peer.id),
                     may_have_more.error().message);
      }
      inbound_.erase(inbound_.find(from));
      return;
    }
    if (!*may_have_more) return inbound.connection.await(inbound.connection.link.awaited(), resume);
  }
  inbound.connection.yield(resume);
}
// NOLINTEND(misc-no-recursion)

Result<bool> TcpTransport::read_some(const Endpoint& from, Inbound& inbound) {
  Link& link = inbound.connection.link;
  const std::span<char> room = inbound.frames.room();
  const Result<std::size_t> got = link.try_read(room);
  if (!got) return failure_of(got);
  inbound.frames.fill(*got);
  for (auto message = inbound.frames.next(); !message || *message;
       message = inbound.frames.next()) {
    if (!message) return failure_of(message);
    if ((*message)->body_case() != peer::Message::BODY_NOT_SET) receiver_(from, **message);
  }
  // TLS gives one record at a time, and may hold more that the socket no longer shows.
  return link.is_encrypted() ? *got > 0 : *got == room.size();
}

Result<> TcpTransport::fetch_copy(const Endpoint& from, std::uint64_t at_least,
                                  const std::stop_token& stop,
                                  const std::function<Result<>(const Replica::Source&)>& take) {
  peer::Request request = request_for(peer::PURPOSE_COPY);
  request.set_index(at_least);
  auto answered = calls_.call(from, request, stop);
  if (!answered) return failure_of(answered);
  return take([&link = answered->link](std::span<char> exactly) {
    link.allow(kCopyPatience);
    return link.read(exactly);
  });
}

}  // namespace keyleaf::server::cluster
