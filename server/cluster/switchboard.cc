#include "server/cluster/switchboard.h"

#include <spdlog/spdlog.h>

#include <future>
#include <utility>

#include "keyleaf/limits.h"
#include "server/failure.h"
#include "server/printable.h"

namespace keyleaf::server::cluster {
namespace {

// The leader answers these only once the group has agreed.
constexpr std::chrono::seconds kAgreementTime{5};

}  // namespace

peer::Request request_for(peer::Purpose purpose) {
  peer::Request request;
  request.set_purpose(purpose);
  return request;
}

peer::Node encode(NodeId id, const std::string& address) {
  peer::Node node;
  node.set_id(raw(id));
  node.set_address(address);
  return node;
}

Members members_in(const peer::Report& report) {
  Members members;
  for (const peer::Node& node : report.members()) members[NodeId{node.id()}] = node.address();
  return members;
}

Result<> reply(Link& link, const Result<peer::Report>& outcome) {
  peer::Reply message;
  if (outcome) {
    *message.mutable_report() = *outcome;
  } else {
    message.set_refusal(printable(outcome.error().message));
    message.set_code(std::to_underlying(outcome.error().code));
  }
  link.allow(kAgreementTime);
  return link.send(message);
}

Switchboard::Switchboard(const NodeOptions& options, Listener listener)
    : options_(options), callers_(limits::kMaxPeerConnections), listener_(std::move(listener)) {}

void Switchboard::start(std::size_t page_bytes, Handler handler) {
  page_bytes_ = page_bytes;
  handler_ = std::move(handler);
  listener_.start([this](int descriptor) {
    callers_.start([this, socket = Socket(descriptor)](const std::stop_token& stop) mutable {
      answer(std::move(socket), stop);
    });
  });
}

void Switchboard::stop() {
  listener_.stop();
  callers_.stop();
}

void Switchboard::answer(Socket socket, const std::stop_token& stop) const {
  Result<Link> link = Link::answer(std::move(socket), *options_.keyring, stop);
  peer::Request request;
  if (!link || !link->receive(request)) return;  // If it is a node, it logs why.
  const Result<> welcome = screen(request);
  if (welcome) return handler_(request, *link, stop);
  std::ignore = reply(*link, failure_of(welcome));
}

Result<> Switchboard::screen(const peer::Request& request) const {
  const auto refuse = [&](const std::string& reason) {
    return fail(ErrorCode::kFailedPrecondition, "node {} at {} {}", raw(options_.id),
                options_.address(), reason);
  };
  if (request.to() != raw(options_.id) || request.from().id() == request.to()) {
    return refuse(fmt::format("was called as node {} (check --node-id and --peers)", request.to()));
  }
  if (request.group() != 0 && group() != 0 && request.group() != group()) {
    return refuse(fmt::format("is in group {:016x}, not {:016x}", group(), request.group()));
  }
  if (request.page_bytes() != page_bytes_) {
    return refuse(fmt::format("has pages of {} bytes, not {} (give all one --page-size)",
                              page_bytes_, request.page_bytes()));
  }
  return {};
}

Result<> Switchboard::check_reach(const std::string& address) const {
  if (options_.insecure || options_.keyring->files().encrypts() || is_loopback(address)) return {};
  return invalid(
      "{} is not a loopback address; give the nodes --tls-cert and --tls-key, or --insecure",
      address);
}

Result<Switchboard::Answered> Switchboard::call(NodeId to, const std::string& address,
                                                peer::Request request,
                                                const std::stop_token& stop) {
  *request.mutable_from() = encode(options_.id, options_.address());
  request.set_to(raw(to));
  request.set_group(group());
  request.set_page_bytes(page_bytes_);
  Result<Answered> answered = converse(address, request, stop);
  const bool is_routine = request.purpose() <= peer::PURPOSE_REPORT;
  if (is_routine && !stop.stop_requested()) note(to, answered ? "" : answered.error().message);
  return answered;
}

Result<Switchboard::Answered> Switchboard::converse(const std::string& address,
                                                    const peer::Request& request,
                                                    const std::stop_token& stop) const {
  const auto unreachable = [&](const Error& cause) {
    return fail(ErrorCode::kUnavailable, "cannot reach node {} at {}: {}", request.to(), address,
                cause.message);
  };
  const Result<std::string> valid = parse_peer_address(address);
  if (const Result<> allowed = valid ? check_reach(address) : failure_of(valid); !allowed) {
    return unreachable(allowed.error());
  }
  Result<Link> link = Link::dial(address, *options_.keyring, stop);
  if (!link) return unreachable(link.error());
  if (request.purpose() > peer::PURPOSE_REPORT) link->allow(kAgreementTime);
  peer::Reply message;
  Result<> done = link->send(request);
  if (done) done = link->receive(message);
  if (!done) return unreachable(done.error());
  if (message.refusal().empty()) return Answered{message.report(), std::move(*link)};
  const auto code =
      std::min<std::uint32_t>(message.code(), std::to_underlying(ErrorCode::kUnavailable));
  return Failure(Error{static_cast<ErrorCode>(code), message.refusal()});
}

std::map<NodeId, Result<peer::Report>> Switchboard::survey(const Members& members,
                                                           const std::stop_token& stop) {
  const auto ask = [&](const Members::value_type& member) -> Result<peer::Report> {
    const auto answered =
        call(member.first, member.second, request_for(peer::PURPOSE_REPORT), stop);
    if (!answered) return failure_of(answered);
    return answered->report;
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

void Switchboard::note(NodeId id, const std::string& trouble) {
  const std::scoped_lock lock(mutex_);
  if (trouble.empty()) {
    if (troubles_.erase(id) > 0) spdlog::info("node {} answers", raw(id));
    return;
  }
  if (troubles_.size() > limits::kMaxPeerConnections) troubles_.clear();
  if (std::exchange(troubles_[id], trouble) != trouble) spdlog::warn("{}", printable(trouble));
}

}  // namespace keyleaf::server::cluster
