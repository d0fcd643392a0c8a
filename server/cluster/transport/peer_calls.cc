#include "server/cluster/transport/peer_calls.h"

#include <spdlog/spdlog.h>

#include <future>
#include <utility>

#include "keyleaf/limits.h"
#include "server/failure.h"
#include "server/printable.h"

namespace keyleaf::server::cluster {
namespace {

// The leader answers its requests only once the cluster has agreed.
constexpr std::chrono::seconds kAgreementTime{5};

constexpr std::string_view kUpgradeAdvice =
    "the two cannot work together (stop all nodes, upgrade them, and start them again)";

Error refusal_in(const peer::Reply& reply, const peer::Request& request,
                 const std::string& address) {
  // Protocol 1 says no version, and takes our purposes for mistakes.
  if (reply.protocol() == 0) {
    return {ErrorCode::kFailedPrecondition,
            fmt::format("node {} at {} runs an older Keyleaf, and {}", request.to(), address,
                        kUpgradeAdvice)};
  }
  const auto code =
      std::min<std::uint32_t>(reply.code(), std::to_underlying(ErrorCode::kUnavailable));
  return {static_cast<ErrorCode>(code), printable(reply.refusal())};
}

}  // namespace

Result<> check_reach(const NodeOptions& options, const std::string& address) {
  if (options.insecure || options.keyring->files().encrypts() || is_loopback(address)) return {};
  return invalid(
      "{} is not a loopback address; give the nodes --tls-cert and --tls-key, or --insecure",
      address);
}

peer::Request request_for(peer::Purpose purpose) {
  peer::Request request;
  request.set_purpose(purpose);
  request.set_oldest_protocol(kOldestProtocol);
  request.set_newest_protocol(kNewestProtocol);
  return request;
}

Result<> send_reply(Link& link, const peer::Request& request, Result<peer::Reply> outcome) {
  peer::Reply reply = outcome ? std::move(*outcome) : peer::Reply();
  reply.set_protocol(std::clamp(request.newest_protocol(), kOldestProtocol, kNewestProtocol));
  if (!outcome) {
    reply.set_refusal(printable(outcome.error().message));
    reply.set_code(std::to_underlying(outcome.error().code));
  }
  link.allow(kAgreementTime);
  return link.send(reply);
}

PeerCalls::PeerCalls(const NodeOptions& options, Listener listener)
    : options_(options), callers_(limits::kMaxPeerConnections), listener_(std::move(listener)) {}

void PeerCalls::start(Host host) {
  host_ = std::move(host);
  is_started_ = true;
  is_started_.notify_all();
  listener_.start([this](int descriptor) {
    callers_.start([this, socket = Socket(descriptor)](const std::stop_token& stop) mutable {
      answer(std::move(socket), stop);
    });
  });
}

void PeerCalls::stop() {
  listener_.stop();
  callers_.stop();
}

void PeerCalls::answer(Socket socket, const std::stop_token& stop) const {
  Result<Link> link = Link::answer(std::move(socket), *options_.keyring, stop);
  peer::Request request;
  if (!link || !link->receive(request)) return;  // If it is a node, it logs why.
  const Result<> welcome = screen(request);
  if (welcome) return host_.answer(request, std::move(*link), stop);
  std::ignore = send_reply(*link, request, failure_of(welcome));
}

Result<> PeerCalls::screen(const peer::Request& request) const {
  const auto refuse = [&](const std::string& reason,
                          ErrorCode code = ErrorCode::kFailedPrecondition) {
    return fail(code, "node {} at {} {}", raw(options_.id), options_.address(), reason);
  };
  if (request.newest_protocol() < kOldestProtocol || request.oldest_protocol() > kNewestProtocol) {
    return refuse(fmt::format("runs {} Keyleaf, and {}",
                              request.oldest_protocol() > kNewestProtocol ? "an older" : "a newer",
                              kUpgradeAdvice));
  }
  // A name may stand for another machine for a while, as containers come and go.
  if (request.to() != raw(options_.id) || request.from().id() == request.to() ||
      !check_node_id(request.from().id())) {
    return refuse(fmt::format("was called as node {} (check --node-id and --peers)", request.to()),
                  ErrorCode::kUnavailable);
  }
  const std::uint64_t cluster = host_.cluster();
  if (request.cluster() != 0 && cluster != 0 && request.cluster() != cluster) {
    return refuse(fmt::format(
        "is in cluster {:016x}, not {:016x} (keep both directories until you know which has the "
        "data: nodes that lose theirs together may found a new, empty cluster)",
        cluster, request.cluster()));
  }
  if (request.page_bytes() != host_.page_bytes) {
    return refuse(fmt::format("has pages of {} bytes, not {} (give all one --page-size)",
                              host_.page_bytes, request.page_bytes()));
  }
  return {};
}

Result<PeerCalls::Answered> PeerCalls::call(const Endpoint& to, peer::Request request,
                                            const std::stop_token& stop) {
  is_started_.wait(false);
  request.mutable_from()->set_id(raw(options_.id));
  request.mutable_from()->set_address(options_.address());
  request.set_to(raw(to.id));
  request.set_cluster(host_.cluster());
  request.set_page_bytes(host_.page_bytes);
  Result<Answered> answered = converse(to.address, request, stop);
  const bool is_routine =
      request.purpose() == peer::PURPOSE_MESSAGES || request.purpose() == peer::PURPOSE_REPORT;
  if (is_routine && !stop.stop_requested()) note(to, answered ? Result<>() : failure_of(answered));
  return answered;
}

Result<PeerCalls::Answered> PeerCalls::converse(const std::string& address,
                                                const peer::Request& request,
                                                const std::stop_token& stop) const {
  const auto unreachable = [&](const Error& cause) {
    return fail(ErrorCode::kUnavailable, "cannot reach node {} at {}: {}", request.to(),
                printable(address), cause.message);
  };
  const Result<std::string> valid = parse_peer_address(address);
  if (const Result<> allowed = valid ? check_reach(options_, address) : failure_of(valid);
      !allowed) {
    return unreachable(allowed.error());
  }
  Result<Link> link = Link::dial(address, *options_.keyring, stop);
  if (!link) return unreachable(link.error());
  if (request.purpose() > peer::PURPOSE_REPORT) link->allow(kAgreementTime);
  if (request.purpose() == peer::PURPOSE_COPY) link->allow(kCopyPatience);
  peer::Reply reply;
  Result<> done = link->send(request);
  if (done) done = link->receive(reply);
  if (!done) return unreachable(done.error());
  if (reply.refusal().empty()) return Answered{std::move(reply), std::move(*link)};
  return Failure(refusal_in(reply, request, address));
}

std::map<NodeId, Result<peer::Report>> PeerCalls::survey(const Members& members,
                                                         const std::stop_token& stop) {
  const auto ask = [&](const Members::value_type& member) -> Result<peer::Report> {
    const auto answered =
        call({member.first, member.second}, request_for(peer::PURPOSE_REPORT), stop);
    if (!answered) return failure_of(answered);
    return answered->reply.report();
  };
  std::map<NodeId, std::future<Result<peer::Report>>> asked;
  for (const auto& member : members) {
    if (member.first != options_.id)
      asked[member.first] = std::async(std::launch::async, ask, member);
  }
  std::map<NodeId, Result<peer::Report>> reports;
  for (auto& [id, report] : asked) reports.emplace(id, report.get());
  return reports;
}

std::optional<Error> PeerCalls::trouble(const Endpoint& with) const {
  const std::scoped_lock lock(mutex_);
  const auto found = troubles_.find(with);
  return found != troubles_.end() ? std::optional(found->second) : std::nullopt;
}

void PeerCalls::note(const Endpoint& with, const Result<>& outcome) {
  const std::scoped_lock lock(mutex_);
  if (outcome) {
    if (troubles_.erase(with) > 0) spdlog::info("node {} answers", raw(with.id));
    return;
  }
  if (troubles_.size() > limits::kMaxKnownNodes) troubles_.clear();
  const Error before = std::exchange(troubles_[with], outcome.error());
  if (before.message != outcome.error().message) spdlog::warn("{}", outcome.error().message);
}

}  // namespace keyleaf::server::cluster
