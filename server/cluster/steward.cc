#include "server/cluster/steward.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "server/cluster/copying.h"
#include "server/cluster/raft_instance.h"
#include "server/failure.h"
#include "server/printable.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::chrono::milliseconds kEnrolmentPause{100};
// In election timeouts: how long requests wait for a leader, and the ready line for a vote.
constexpr int kLeaderlessPatience = 8;
constexpr int kSettlingPatience = 20;

}  // namespace

Identity Steward::identity() const {
  return {parts_.options.id, parts_.options.address(), parts_.switchboard.group()};
}

Result<> Steward::claim(const Database& database) {
  const NodeOptions& options = parts_.options;
  const auto stored = load_identity(options.directory);
  if (!stored) return failure_of(stored);
  if (*stored && ((*stored)->id != options.id || (*stored)->address != options.address())) {
    return fail(ErrorCode::kFailedPrecondition, "{} belongs to node {} at {}, not to node {} at {}",
                options.directory.native(), raw((*stored)->id), (*stored)->address, raw(options.id),
                options.address());
  }
  if (*stored) parts_.switchboard.set_group((*stored)->group);

  const bool has_followed = database.replica()->applied() != LogPosition::kNone;
  if (!*stored && (has_followed || has_log(options.directory))) {
    return fail(
        ErrorCode::kFailedPrecondition,
        "{} has lost the file that names its node (empty it, and the node will fetch a copy)",
        options.directory.native());
  }
  const bool has_own_data = !has_followed && !database.list_indexes().empty();
  if (has_own_data && !has_log(options.directory) && options.peers.size() > 1) {
    return fail(ErrorCode::kFailedPrecondition,
                "{} holds a single server's data; to grow that into a group, start it with --peers "
                "{}={} alone, and add the others with `keyleaf cluster add`",
                options.directory.native(), raw(options.id), options.address());
  }
  return *stored ? Result<>() : save_identity(options.directory, identity());
}

Result<> Steward::start() {
  if (!has_log(parts_.options.directory)) {
    errands_.start([this](const std::stop_token& stop) { enrol(stop); });
    return {};
  }
  const Members& peers = parts_.options.peers;
  Result<> started = check_welcome(peers, parts_.switchboard.survey(peers, {}));
  if (started) started = parts_.consensus.start(identity());
  if (started) settle();
  return started;
}

void Steward::settle() {
  if (!settled_.exchange(true)) parts_.events.settled();
}

void Steward::enrol(const std::stop_token& stop) {
  const Members& peers = parts_.options.peers;
  do {
    const Reports reports = parts_.switchboard.survey(peers, stop);
    if (stop.stop_requested()) return;
    if (const Result<> welcome = check_welcome(peers, reports); !welcome) {
      return parts_.events.halt(welcome.error());
    }
    const Result<bool> enrolled = follow(
        choose_enrolment(parts_.options.id, peers, parts_.switchboard.group() != 0, reports), stop);
    if (enrolled && !*enrolled) continue;
    const Result<> started = enrolled ? parts_.consensus.start(identity()) : failure_of(enrolled);
    if (!started) return parts_.events.halt(started.error());
    set_obstacle("");
    if (!awaits_a_vote_) settle();
    return;
  } while (pause_for(kEnrolmentPause, stop));
}

Result<bool> Steward::follow(const Enrolment& enrolment, const std::stop_token& stop) {
  if (const auto* const wait = std::get_if<Wait>(&enrolment)) {
    set_obstacle(wait->reason);
    if (!wait->is_brief) settle();
    return false;
  }
  const auto* const way_in = std::get_if<Join>(&enrolment);
  if (const Result<> joined = way_in != nullptr ? join(*way_in, stop) : Result<>(); !joined) {
    set_obstacle(joined.error().message);
    if (joined.error().code != ErrorCode::kUnavailable) settle();
    return false;
  }
  awaits_a_vote_ = way_in != nullptr;
  const Result<> made = create_log(parts_.options.directory, identity(),
                                   way_in != nullptr ? Members() : parts_.options.peers);
  if (!made) return failure_of(made);
  return true;
}

// It always takes a copy, since the group may have grown from data that is in no log.
Result<> Steward::join(const Join& join, const std::stop_token& stop) {
  peer::Request request = request_for(peer::PURPOSE_ADMIT);
  *request.mutable_subject() = encode(parts_.options.id, parts_.options.address());
  const auto admitted = parts_.switchboard.call(join.leader, join.address, request, stop);
  if (!admitted) return failure_of(admitted);
  remember_group(join.group);
  copying_ = true;
  if (Result<> copied = copy_from(join.leader, join.address, stop); !copied) return copied;
  if (parts_.machine.holds() != LogPosition::kNone) return {};
  return fail(ErrorCode::kUnavailable, "the leader has no data to copy yet");
}

Result<> Steward::copy_from(NodeId from, const std::string& address, const std::stop_token& stop) {
  const Result<bool> is_ahead = fetch_copy(parts_.switchboard, from, address, parts_.machine, stop);
  if (is_ahead.value_or(false)) parts_.events.copy_received();
  copying_ = false;
  return is_ahead ? Result<>() : failure_of(is_ahead);
}

void Steward::catch_up(LogPosition needed, NodeId leader, const std::string& address) {
  if (copying_.exchange(true)) return;
  const bool started = errands_.start([=, this](const std::stop_token& stop) {
    if (needed <= parts_.machine.holds()) {
      parts_.machine.secure(needed, stop);
      copying_ = false;
      return;
    }
    const Result<> copied = copy_from(leader, address, stop);
    if (!copied && !stop.stop_requested()) spdlog::warn("{}", printable(copied.error().message));
  });
  if (!started) copying_ = false;
}

void Steward::remember_group(std::uint64_t group) {
  const std::scoped_lock lock(mutex_);
  if (group == 0 || parts_.switchboard.group() != 0) return;
  parts_.switchboard.set_group(group);
  const Result<> saved = save_identity(parts_.options.directory, identity());
  if (!saved) parts_.events.halt(saved.error());
}

void Steward::set_obstacle(const std::string& obstacle) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(obstacle_, obstacle) == obstacle || obstacle.empty()) return;
  spdlog::info("this node is not a member yet: {}", printable(obstacle));
}

std::string Steward::problem() const {
  const std::scoped_lock lock(mutex_);
  return problem_;
}

void Steward::tick(const View& view) {
  const bool has_vote = view.role == v1::NODE_ROLE_FOLLOWER || view.role == v1::NODE_ROLE_LEADER;
  const auto waited = Clock::now() - started_;
  if ((awaits_a_vote_ && has_vote) ||
      waited > kSettlingPatience * parts_.options.election_timeout) {
    settle();
  }

  const StateMachine::Lease held = parts_.machine.lease();
  if (!held) return;
  held->replica.expire(Clock::now());
  held->replica.set_log_status(judge(view));
  const Roster roster = held->replica.roster();
  remember_group(roster.group);
  if (view.role != v1::NODE_ROLE_LEADER || view.applied < view.last) return;
  for (const auto& [member, announcement] : roster.announcements) {
    if (!view.members.contains(member)) held->replica.dismiss(member);
  }
}

// Requests wait out an election or a small copy, and then fail at once.
Result<> Steward::judge(const View& view) {
  if (view.leader != NodeId::kNone && !copying_) last_well_ = Clock::now();
  const std::scoped_lock lock(mutex_);
  if (Clock::now() - last_well_ < kLeaderlessPatience * parts_.options.election_timeout) {
    problem_.clear();
    return {};
  }
  if (copying_) {
    problem_ = "it is fetching a copy of the data";
  } else if (!obstacle_.empty()) {
    problem_ = obstacle_;
  } else {
    problem_ = "it has no leader: a majority of the group is down or out of its reach";
  }
  return fail(ErrorCode::kUnavailable, "node {} cannot serve: {}", raw(parts_.options.id),
              problem_);
}

}  // namespace keyleaf::server::cluster
