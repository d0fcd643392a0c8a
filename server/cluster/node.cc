// Gives a Member threads and sockets, and carries out operators' commands.
#include "server/cluster/node.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <future>
#include <utility>

#include "server/cluster/member/member.h"
#include "server/cluster/runtime/thread_executor.h"
#include "server/cluster/transport/tcp_transport.h"
#include "server/failure.h"
#include "server/printable.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::chrono::seconds kChangePatience{4};  // Of one leader.
constexpr std::chrono::seconds kChangeDeadline{10};
constexpr std::chrono::milliseconds kChangePause{20};
constexpr std::chrono::milliseconds kCheckPause{100};
constexpr std::chrono::seconds kHandOverTime{1};
// In election timeouts: how old the view may be before the loop counts as stuck.
constexpr int kLoopPatience = 8;

using Reports = std::map<NodeId, Result<peer::Report>>;

// The purposes that are for the leader are in the order of Change::Kind.
peer::Purpose purpose_of(Change::Kind kind) {
  return static_cast<peer::Purpose>(peer::PURPOSE_ADD + std::to_underlying(kind));
}

Change change_in(const peer::Request& request) {
  return {static_cast<Change::Kind>(request.purpose() - peer::PURPOSE_ADD),
          {NodeId{request.subject().id()}, request.subject().address()}};
}

Result<Listener> bind_for_peers(const NodeOptions& options, const GivesUp& gives_up) {
  const KeyringFiles& files = options.keyring->files();
  if (files.authenticates() && !files.encrypts() && !options.insecure) {
    return invalid(
        "tokens cannot protect the traffic between nodes; add --tls-cert and --tls-key, "
        "or pass --insecure");
  }
  const Reach reach = options.insecure || files.encrypts() ? Reach::kAnywhere : Reach::kThisMachine;
  for (const auto& [id, address] : options.peers) {
    if (auto allowed = check_reach(options, address); !allowed) return failure_of(allowed);
  }
  return Listener::bind(options.listen.value_or(*parse_address(options.address())), reach,
                        "give the nodes --tls-cert and --tls-key, or --insecure", gives_up);
}

void log_peer_listener(const NodeOptions& options, const Listener& listener) {
  spdlog::info("node {} listens for its peers on {}", raw(options.id), listener.describe_bound());
  const bool has_distant_peers = !std::ranges::all_of(
      options.peers, [](const auto& peer) { return is_loopback(peer.second); });
  if (options.listen || !has_distant_peers || !listener.is_on_loopback_alone()) return;
  spdlog::warn(
      "{} is a loopback address here, where other machines cannot reach this node (look for its "
      "name in /etc/hosts, or give --peer-listen 0.0.0.0:PORT)",
      options.address());
}

// Whether there is nothing more to wait for from that node.
bool has_checked(const Result<peer::Report>& report, std::uint64_t index) {
  if (!report) return true;
  if (report->check().entry() >= index) return !report->checking();
  return report->status().applied() >= index || !report->status().problem().empty();
}

v1::NodeDigest digest_in(const Result<peer::Report>& report, std::uint64_t index) {
  if (report && report->check().entry() == index) return report->check();
  v1::NodeDigest digest;
  if (!report) {
    digest.set_problem(printable(report.error().message));
  } else {
    const std::string& problem = report->status().problem();
    digest.set_problem(problem.empty() ? "it passed that entry by a copy" : problem);
  }
  return digest;
}

class ThreadedNode final : public Node {
 public:
  ThreadedNode(Member::Setup setup, Listener listener)
      : options_(setup.options),
        client_address_(setup.client_address),
        calls_(options_, std::move(listener)),
        member_(std::move(setup), executor_, transport_) {}
  ThreadedNode(const ThreadedNode&) = delete;
  ThreadedNode& operator=(const ThreadedNode&) = delete;
  ~ThreadedNode() override { stop(); }

  Result<std::unique_ptr<Database>> open_database() override {
    auto database = member_.open_database();
    if (!database) return database;
    replica_ = (*database)->replica();
    if (!std::exchange(has_started_, true)) {
      calls_.start({replica_->page_bytes(), [this] { return member_.cluster(); },
                    std::bind_front(&ThreadedNode::answer, this)});
    }
    return database;
  }

  void detach() override { member_.detach(); }

  void step_down() override {
    member_.interrupt();
    if (view().role != NodeRole::kLeader) return;
    // If it fails, the others hold an election a moment later.
    std::ignore = change_here({Change::Kind::kTransfer}, kHandOverTime, {});
  }

  void stop() override {
    member_.interrupt();
    calls_.stop();
    transport_.stop();
    executor_.stop();
    member_.detach();
  }

  View view() const override { return member_.view(); }

  Result<> health() const override {
    const std::string problem = problem_in(view());
    if (problem.empty()) return {};
    return fail(ErrorCode::kUnavailable, "node {} is not well: {}", raw(options_.id), problem);
  }

  bool distrusts_its_data() const override { return member_.distrusts_its_data(); }

  void synchronise(std::move_only_function<void(Result<>)> done, Deadline deadline) override {
    member_.readers().add(std::move(done), deadline);
  }

  void abandon_readers() override {
    member_.readers().set_status(fail(ErrorCode::kUnavailable, "the node is stopping"));
  }

  v1::GetClusterStatusResponse status(const std::stop_token& stop) override {
    const View own = view();
    const Reports reports = survey(own.members, stop);
    std::uint64_t committed = 0;
    for (const auto& [id, report] : reports) {
      committed = std::max(committed, report ? report->committed() : 0);
    }
    Roster roster = replica_->roster();

    v1::GetClusterStatusResponse response;
    response.set_group(own.cluster);
    for (const auto& [id, address] : own.members) {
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

  Result<v1::CheckClusterResponse> check(const std::stop_token& stop) override {
    Result<LogIndex> index = change({Change::Kind::kCheck}, stop);
    if (!index) return failure_of(index);
    const Members members = view().members;
    do {
      const Reports reports = survey(members, stop);
      // A later check takes this one's place, and serves as well.
      for (const auto& [id, report] : reports) {
        if (report) *index = std::max(*index, report->check().entry());
      }
      if (!std::ranges::all_of(reports,
                               [&](const auto& it) { return has_checked(it.second, *index); })) {
        continue;
      }
      v1::CheckClusterResponse response;
      response.set_entry(*index);
      for (const auto& [id, address] : members) {
        v1::NodeDigest& node = *response.add_nodes() = digest_in(reports.at(id), *index);
        node.set_id(raw(id));
      }
      return response;
    } while (pause_for(kCheckPause, stop));
    return fail(ErrorCode::kCancelled, "the check was cancelled");
  }

  Result<> add(std::uint64_t id, const std::string& address, const std::stop_token& stop) override {
    const Result<NodeId> node = check_node_id(id);
    if (!node) return failure_of(node);
    const Result<std::string> spelled = parse_peer_address(address);
    if (!spelled) return failure_of(spelled);
    if (Result<> allowed = check_reach(options_, *spelled); !allowed) return allowed;
    const Result<LogIndex> added = change({Change::Kind::kAdd, {*node, *spelled}}, stop);
    return added ? Result<>() : failure_of(added);
  }

  Result<> remove(std::uint64_t id, const std::stop_token& stop) override {
    const Result<NodeId> node = check_node_id(id);
    if (!node) return failure_of(node);
    const Result<LogIndex> removed = change({Change::Kind::kRemove, {*node}}, stop);
    return removed ? Result<>() : failure_of(removed);
  }

  Result<NodeId> transfer(std::uint64_t id, const std::stop_token& stop) override {
    const NodeId before = view().leader;
    const Result<LogIndex> done = change({Change::Kind::kTransfer, {NodeId{id}}}, stop);
    if (!done) return failure_of(done);
    // This node may hear of the new leader a moment after the old one has.
    for (const Clock::time_point deadline = Clock::now() + kHandOverTime;;
         pause_for(kChangePause / 4, stop)) {
      const NodeId leader = view().leader;
      const bool is_known =
          id != 0 ? leader == NodeId{id} : leader != before && leader != NodeId::kNone;
      if (is_known || Clock::now() >= deadline) return id != 0 ? NodeId{id} : leader;
    }
  }

 private:
  std::string problem_in(const View& view) const {
    const bool is_stuck = Clock::now() - view.taken > kLoopPatience * options_.election_timeout;
    return is_stuck ? "it has been waiting for its disk too long" : view.problem;
  }

  void answer(const peer::Request& request, Link link, const std::stop_token& stop) {
    if (request.purpose() == peer::PURPOSE_COPY) return serve_copy(request, link);
    Result<peer::Reply> reply;
    if (request.purpose() == peer::PURPOSE_REPORT) {
      *reply->mutable_report() = report();
    } else if (request.purpose() >= peer::PURPOSE_ADD && request.purpose() <= peer::PURPOSE_CHECK) {
      const Result<LogIndex> index = change_here(change_in(request), kChangePatience, stop);
      reply->set_index(index.value_or(0));
      if (!index) reply = failure_of(index);
    } else if (request.purpose() != peer::PURPOSE_MESSAGES) {
      reply = invalid("node {} does not know this request (is it as new as the others?)",
                      raw(options_.id));
    }
    if (send_reply(link, request, std::move(reply)) &&
        request.purpose() == peer::PURPOSE_MESSAGES) {
      transport_.accept(request, std::move(link));
    }
  }

  void serve_copy(const peer::Request& request, Link& link) const {
    link.socket().limit_silence(kCopyPatience);
    bool has_replied = false;
    const Result<> sent = member_.send_copy(request.index(), [&](std::string_view piece) {
      Result<> done = std::exchange(has_replied, true) ? Result<>() : send_reply(link, request, {});
      link.allow(kCopyPatience);
      return done ? link.write(piece) : done;
    });
    if (sent) return;
    spdlog::warn("the copy for node {} failed: {}", request.from().id(), sent.error().message);
    if (!has_replied) std::ignore = send_reply(link, request, failure_of(sent));
  }

  peer::Report report() const {
    const View own = view();
    peer::Report report;
    report.set_committed(own.committed);
    v1::NodeStatus& status = *report.mutable_status();
    status.set_role(static_cast<v1::NodeRole>(own.role));
    status.set_client_address(client_address_);
    status.set_term(own.term);
    status.set_applied(own.applied);
    status.set_problem(printable(problem_in(own)));

    report.set_checking(own.check.is_running());
    v1::NodeDigest& check = *report.mutable_check();
    check.set_entry(own.check.index);
    if (const auto& outcome = own.check.outcome; outcome && *outcome) {
      check.set_digest((*outcome)->value);
      check.set_records((*outcome)->records);
    } else if (outcome) {
      check.set_problem(printable(outcome->error().message));
    }
    return report;
  }

  // This node's own is among them.
  Reports survey(const Members& members, const std::stop_token& stop) {
    Reports reports = calls_.survey(members, stop);
    reports.emplace(options_.id, report());
    return reports;
  }

  // Of whoever leads, until one gives an answer that will not change.
  Result<LogIndex> change(const Change& change, const std::stop_token& stop) {
    const Clock::time_point deadline = Clock::now() + kChangeDeadline;
    for (bool may_be_done = false;; may_be_done = true) {
      Result<LogIndex> done = ask_leader(change, stop);
      if (done) return done;
      const ErrorCode code = done.error().code;
      if (may_be_done && change.kind == Change::Kind::kRemove && code == ErrorCode::kNotFound) {
        return 0;
      }
      const bool may_pass = code == ErrorCode::kUnavailable;
      if (!may_pass || Clock::now() >= deadline || !pause_for(kChangePause, stop)) return done;
    }
  }

  Result<LogIndex> ask_leader(const Change& change, const std::stop_token& stop) {
    const View own = view();
    if (own.leader == options_.id) return change_here(change, kChangePatience, stop);
    const auto leader = own.members.find(own.leader);
    if (leader == own.members.end()) {
      return fail(ErrorCode::kUnavailable,
                  "node {} has no leader (is a majority of the cluster up?)", raw(options_.id));
    }
    peer::Request request = request_for(purpose_of(change.kind));
    request.mutable_subject()->set_id(raw(change.subject.id));
    request.mutable_subject()->set_address(change.subject.address);
    const auto answered = calls_.call({leader->first, leader->second}, request, stop);
    if (!answered) return failure_of(answered);
    return answered->reply.index();
  }

  Result<LogIndex> change_here(const Change& change, Clock::duration patience,
                               const std::stop_token& stop) {
    const auto outcome = std::make_shared<std::promise<Result<LogIndex>>>();
    std::future<Result<LogIndex>> decided = outcome->get_future();
    member_.change(change,
                   [outcome](Result<LogIndex> result) { outcome->set_value(std::move(result)); });
    for (const auto deadline = Clock::now() + patience;
         Clock::now() < deadline && !stop.stop_requested();) {
      if (decided.wait_for(kChangePause) == std::future_status::ready) return decided.get();
    }
    return fail(ErrorCode::kUnavailable, "the cluster did not agree on the change in time");
  }

  const NodeOptions options_;
  const std::string client_address_;
  bool has_started_ = false;
  std::optional<Replica> replica_;  // Of the database that calls are being served from.
  ThreadExecutor executor_;
  PeerCalls calls_;
  TcpTransport transport_{executor_.loop(), calls_, std::bind_front(&Member::receive, &member_)};
  Member member_;
};

}  // namespace

Result<> check_build_has_clusters() { return {}; }

Result<std::unique_ptr<Node>> Node::create(NodeOptions options, Options storage,
                                           const std::string& client_address, NodeEvents events,
                                           const GivesUp& gives_up) {
  Result<Listener> listener = bind_for_peers(options, gives_up);
  if (!listener) return failure_of(listener);
  log_peer_listener(options, *listener);
  return std::make_unique<ThreadedNode>(Member::Setup{std::move(options), std::move(storage),
                                                      printable(client_address), std::move(events)},
                                        std::move(*listener));
}

}  // namespace keyleaf::server::cluster
