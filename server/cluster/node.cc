#include "server/cluster/node.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "server/cluster/copying.h"
#include "server/cluster/steward.h"
#include "server/failure.h"
#include "server/printable.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::chrono::seconds kChangePatience{4};  // Of one leader.
constexpr std::chrono::seconds kChangeDeadline{10};
constexpr std::chrono::milliseconds kChangePause{50};
constexpr std::chrono::seconds kHandOverTime{1};

Result<Listener> bind_for_peers(const NodeOptions& options) {
  const KeyringFiles& files = options.keyring->files();
  if (files.authenticates() && !files.encrypts() && !options.insecure) {
    return invalid(
        "tokens cannot protect the traffic between nodes; add --tls-cert and --tls-key, "
        "or pass --insecure");
  }
  const Reach reach = options.insecure || files.encrypts() ? Reach::kAnywhere : Reach::kThisMachine;
  return Listener::bind(options.listen.value_or(*parse_address(options.address())), reach,
                        "give the nodes --tls-cert and --tls-key, or --insecure");
}

}  // namespace

Result<> check_not_in_a_group(const std::filesystem::path& directory) {
  const auto identity = load_identity(directory);
  if (!identity) return failure_of(identity);
  if (!*identity) return {};
  return fail(ErrorCode::kFailedPrecondition,
              "{} belongs to node {} of a group (give --node-id and --peers, or restore a backup)",
              directory.native(), raw((*identity)->id));
}

class Node::Impl {
 public:
  Impl(NodeOptions given, NodeEvents told, Listener listener)
      : options(std::move(given)),
        events(std::move(told)),
        switchboard(options, std::move(listener)) {}

  void answer(const peer::Request& request, Link& link, const std::stop_token& stop) {
    Result<> done;
    if (request.purpose() >= peer::PURPOSE_ADMIT && request.purpose() <= peer::PURPOSE_TRANSFER) {
      done = consensus.change(request.purpose(), request.subject(), kChangePatience, stop);
    } else if (request.purpose() == peer::PURPOSE_RAFT &&
               consensus.view().role == v1::NODE_ROLE_JOINING) {
      done = fail(ErrorCode::kUnavailable, "node {} takes no part yet", raw(options.id));
    } else if (request.purpose() < peer::PURPOSE_RAFT || request.purpose() > peer::PURPOSE_REPORT) {
      done = invalid("node {} does not know this request (is it as new as the others?)",
                     raw(options.id));
    }
    if (!reply(link, done ? Result<peer::Report>(report()) : failure_of(done)) || !done) return;

    if (request.purpose() == peer::PURPOSE_RAFT) consensus.accept(request.from(), std::move(link));
    if (request.purpose() != peer::PURPOSE_COPY) return;
    if (const Result<> sent = serve_copy(link, machine, consensus); !sent) {
      spdlog::warn("the copy for node {} failed: {}", request.from().id(),
                   printable(sent.error().message));
    }
  }

  peer::Report report() const {
    const View view = consensus.view();
    peer::Report report;
    report.set_group(switchboard.group());
    // A founder's log begins with the list of members. One that is not loaded yet may hold more.
    const bool is_loading = view.role == v1::NODE_ROLE_JOINING && has_log(options.directory);
    report.set_blank(switchboard.group() == 0 && view.last <= 1 && !is_loading);
    for (const auto& [id, address] : view.members.empty() ? options.peers : view.members) {
      *report.add_members() = encode(id, address);
    }
    report.set_leader(raw(view.leader));
    report.set_committed(view.committed);
    v1::NodeStatus& status = *report.mutable_status();
    status.set_role(steward.is_copying() ? v1::NODE_ROLE_JOINING : view.role);
    status.set_client_address(announcement);
    status.set_term(view.term);
    status.set_applied(view.applied);
    status.set_problem(printable(steward.problem()));
    return report;
  }

  // Of whoever leads, until one gives an answer that will not change.
  Result<> change(peer::Purpose purpose, const peer::Node& subject, const std::stop_token& stop) {
    const Clock::time_point deadline = Clock::now() + kChangeDeadline;
    for (bool may_be_done = false;; may_be_done = true) {
      Result<> done = ask_leader(purpose, subject, stop);
      if (done || (may_be_done && purpose == peer::PURPOSE_REMOVE &&
                   done.error().code == ErrorCode::kNotFound)) {
        return {};
      }
      const bool may_pass = done.error().code == ErrorCode::kUnavailable;
      if (!may_pass || Clock::now() >= deadline || !pause_for(kChangePause, stop)) return done;
    }
  }

  Result<> ask_leader(peer::Purpose purpose, const peer::Node& subject,
                      const std::stop_token& stop) {
    const View view = consensus.view();
    if (view.leader == options.id) return consensus.change(purpose, subject, kChangePatience, stop);
    const auto leader = view.members.find(view.leader);
    if (leader == view.members.end()) {
      return fail(ErrorCode::kUnavailable, "node {} has no leader (is a majority of the group up?)",
                  raw(options.id));
    }
    peer::Request request = request_for(purpose);
    *request.mutable_subject() = subject;
    const auto answered = switchboard.call(leader->first, leader->second, request, stop);
    return answered ? Result<>() : failure_of(answered);
  }

  const NodeOptions options;
  const NodeEvents events;
  std::string announcement;
  bool started = false;
  bool stopped = false;
  Switchboard switchboard;
  StateMachine machine{events.halt, [this] { consensus.wake(); }};
  Consensus consensus{
      options,
      switchboard,
      machine,
      {.on_tick = [this](const View& view) { steward.tick(view); },
       .falls_short = [this](const auto&... shortfall) { steward.catch_up(shortfall...); },
       .halt = events.halt}};
  Steward steward{{options, events, switchboard, machine, consensus}};
};

Result<std::unique_ptr<Node>> Node::create(NodeOptions options, NodeEvents events) {
  if (auto whole = check_whole(options.directory); !whole) return failure_of(whole);
  Result<Listener> listener = bind_for_peers(options);
  if (!listener) return failure_of(listener);
  std::unique_ptr<Node> node(new Node(
      std::make_unique<Impl>(std::move(options), std::move(events), std::move(*listener))));
  for (const auto& [id, address] : node->impl_->options.peers) {
    if (auto allowed = node->impl_->switchboard.check_reach(address); !allowed)
      return failure_of(allowed);
  }
  return node;
}

Node::Node(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}

Node::~Node() { stop(); }

ReplicaOptions Node::replica_options(const std::string& client_address) {
  if (!impl_->started) impl_->announcement = printable(client_address);
  return {impl_->options.id, impl_->announcement, [impl = impl_.get()] { impl->consensus.wake(); }};
}

Result<> Node::attach(Database& database) {
  Impl& impl = *impl_;
  const Replica replica = *database.replica();
  if (impl.started) {
    impl.machine.attach(replica);
    return {};
  }
  if (Result<> claimed = impl.steward.claim(database); !claimed) return claimed;
  impl.started = true;
  impl.machine.attach(replica);
  impl.consensus.begin_ticking();
  impl.switchboard.start(replica.page_bytes(), std::bind_front(&Impl::answer, &impl));
  return impl.steward.start();
}

void Node::detach() { impl_->machine.detach(); }

void Node::step_down() {
  impl_->machine.interrupt();
  if (view().role != v1::NODE_ROLE_LEADER) return;
  // If it fails, the others hold an election a moment later.
  std::ignore = impl_->consensus.change(peer::PURPOSE_TRANSFER, {}, kHandOverTime, {});
}

void Node::stop() {
  if (std::exchange(impl_->stopped, true)) return;
  impl_->steward.stop();
  impl_->switchboard.stop();
  impl_->consensus.stop();
  impl_->machine.stop();
}

View Node::view() const { return impl_->consensus.view(); }

v1::GetClusterStatusResponse Node::status(const std::stop_token& stop) {
  const peer::Report own = impl_->report();
  const Members members = members_in(own);
  Reports reports = impl_->switchboard.survey(members, stop);
  reports.emplace(impl_->options.id, own);
  std::uint64_t committed = 0;
  for (const auto& [id, report] : reports)
    committed = std::max(committed, report ? report->committed() : 0);
  const StateMachine::Lease held = impl_->machine.lease();
  Roster roster = held ? held->replica.roster() : Roster();

  v1::GetClusterStatusResponse response;
  response.set_group(own.group());
  for (const auto& [id, address] : members) {
    v1::NodeStatus& node = *response.add_nodes();
    if (const Result<peer::Report>& report = reports.at(id)) {
      node = report->status();
      node.set_lag(committed - std::min(committed, node.applied()));
    } else {
      node.set_role(v1::NODE_ROLE_UNREACHABLE);
      node.set_client_address(roster.announcements[id]);
      node.set_problem(printable(report.error().message));
    }
    node.set_id(raw(id));
    node.set_peer_address(address);
  }
  return response;
}

Result<> Node::add(std::uint64_t id, const std::string& address, const std::stop_token& stop) {
  const Result<NodeId> node = check_node_id(id);
  if (!node) return failure_of(node);
  const Result<std::string> spelled = parse_peer_address(address);
  if (!spelled) return failure_of(spelled);
  if (Result<> allowed = impl_->switchboard.check_reach(*spelled); !allowed) return allowed;
  return impl_->change(peer::PURPOSE_ADD, encode(*node, *spelled), stop);
}

Result<> Node::remove(std::uint64_t id, const std::stop_token& stop) {
  const Result<NodeId> node = check_node_id(id);
  if (!node) return failure_of(node);
  return impl_->change(peer::PURPOSE_REMOVE, encode(*node, ""), stop);
}

Result<NodeId> Node::transfer(std::uint64_t id, const std::stop_token& stop) {
  const NodeId before = view().leader;
  const Result<> done = impl_->change(peer::PURPOSE_TRANSFER, encode(NodeId{id}, ""), stop);
  if (!done) return failure_of(done);
  // This node may hear of the new leader a moment after the old one has.
  for (const Clock::time_point deadline = Clock::now() + kHandOverTime;;
       pause_for(kChangePause / 10, stop)) {
    const NodeId leader = view().leader;
    const bool is_known =
        id != 0 ? leader == NodeId{id} : leader != before && leader != NodeId::kNone;
    if (is_known || Clock::now() >= deadline) return id != 0 ? NodeId{id} : leader;
  }
}

}  // namespace keyleaf::server::cluster
