// What a node says of itself: a Status to its peers, a View to the daemon, and to its clients,
// whether it takes their requests.
#include <algorithm>
#include <utility>

#include "server/cluster/member/member.h"
#include "storage/ids.h"

namespace keyleaf::server::cluster {
namespace {

// In election timeouts: how long a disk may stand still, a checkpoint hold up the log, requests
// wait for a leader or a small copy, and the ready line waits for a vote.
constexpr int kStallPatience = 6;
constexpr int kCheckpointPatience = 30;
constexpr int kLeaderlessPatience = 8;
constexpr int kSettlingPatience = 20;

}  // namespace

View Member::view() const {
  const std::scoped_lock lock(view_mutex_);
  return view_;
}

// A long compaction holds up all nodes alike, so only one that others have overtaken is at fault.
void Member::watch_progress() {
  const LogIndex applied = applier_.applied();
  const bool is_behind = applied < consensus_->raft.committed() &&
                         std::ranges::any_of(
                             peers_.contacts(),
                             [&](const auto& contact) {
                               const peer::Status* const other = peers_.status(contact.first);
                               return other != nullptr && other->applied() > applied;
                             });
  overtaken_.observe(std::exchange(stands_at_, applied) == applied && is_behind, context_.now());
  overrun_.observe(trimmer_.is_overrun(consensus_->log), context_.now());
  // A leader that can be heard but not called is of no use to this node's clients.
  const peer::Status* const leaders = peers_.status(leader(), kLeaderlessPatience);
  const bool is_heard = leaders == nullptr || !leaders->out_of_touch();
  if (leader() != NodeId::kNone && is_heard && consensus_->raft.copy_needed() == 0) {
    last_well_ = context_.now();
  }
}

bool Member::has_lasted(std::optional<Time> since, int election_timeouts) const {
  return since && context_.has_waited(*since, election_timeouts);
}

// Whether its disk has finished no write for a long time, or refuses them.
bool Member::has_stalled() const {
  return has_lasted(consensus_->log.writing_since(), kStallPatience) ||
         has_lasted(suspended_.since, kStallPatience);
}

bool Member::is_fit_to_lead() const {
  return consensus_ && copy_needed() == 0 && !copier_.is_active() && !has_stalled() &&
         !has_lasted(overtaken_.since, kStallPatience) &&
         !has_lasted(overrun_.since, kCheckpointPatience);
}

NodeRole Member::role() const {
  if (leader() == context_.self()) return NodeRole::kLeader;
  if (!consensus_ || copy_needed() != 0 || copier_.is_active()) return NodeRole::kJoining;
  if (consensus_->raft.is_candidate()) return NodeRole::kCandidate;
  const RaftLog& log = consensus_->log;
  const LogIndex committed = std::max(consensus_->raft.committed(), applier_.applied());
  const bool votes = has_vote(log.configuration(), context_.self()) &&
                     has_vote(log.configuration_at(committed), context_.self());
  return votes ? NodeRole::kFollower : NodeRole::kLearner;
}

Member::Diagnosis Member::diagnose() const {
  const bool is_overdue = context_.has_waited(last_well_, kLeaderlessPatience);
  if (distrusts_its_data()) return {defect_ + "; " + copier_.describe(), true};
  if (!consensus_) return {admitted_at_ != 0 ? copier_.describe() : obstacle_, is_overdue};
  if (has_stalled()) return {"its disk takes no writes, or does not finish them", true};
  if (consensus_->raft.copy_needed() != 0) return {copier_.describe(), is_overdue};
  if (is_overdue || leader_changes_ == 0) {
    return {"it has no leader: a majority of the cluster is down or out of its reach", is_overdue};
  }
  if (condition_ == Condition::kDamaged) return {defect_ + "; " + copier_.describe()};
  if (copier_.is_active()) return {copier_.describe()};
  if (!is_fit_to_lead()) return {"it does not keep up with its log (is its disk slow?)"};
  if (role() == NodeRole::kLearner) return {"it has no vote yet"};
  return {};
}

Members Member::known_members() const {
  if (consensus_) return members_of(consensus_->log.configuration());
  Members members = context_.options.peers;
  members.insert(members_of_pages_.begin(), members_of_pages_.end());
  return members;
}

peer::Status Member::status() const {
  peer::Status status;
  // One that may not found a cluster names no founders.
  if (consensus_ || !context_.options.join_only) {
    for (const auto& [id, address] : known_members()) {
      peer::Node& node = *status.add_members();
      node.set_id(raw(id));
      node.set_address(address);
    }
  }
  status.set_leader(raw(leader()));
  status.set_has_log(consensus_ != nullptr);
  status.set_last_index(consensus_ ? consensus_->log.last() : 0);
  status.set_blank(cluster_ == 0 && (consensus_ ? status.last_index() <= 1 : is_blank_));
  status.set_applied(distrusts_its_data() ? 0 : applier_.applied());
  status.set_whole(offers_copies_);
  status.set_fit_to_lead(is_fit_to_lead());
  status.set_copying(copy_needed() != 0 || copier_.is_active() || is_creating_log_);
  status.set_admission_request(admission_request_);
  status.set_wants_admission(!consensus_ && admitted_at_ == 0 && !is_creating_log_);
  digests_.describe(status);
  status.set_format(kFormatVersion);
  return status;
}

void Member::send_status(const Endpoint& to, peer::Status status) {
  status.set_out_of_touch(!peers_.is_up(to.id));
  if (consensus_) consensus_->changes.describe_admission(to.id, status);
  peer::Message message;
  *message.mutable_status() = std::move(status);
  peers_.send(to, std::move(message));
}

void Member::send_statuses() {
  const peer::Status own = status();
  for (const auto& [id, address] : peers_.contacts()) send_status(peers_.endpoint(id), own);
  if (is_settled_) return;
  // At the start, it finds out whether it has been given the addresses of another cluster.
  for (const auto& [id, address] : context_.options.peers) {
    const Endpoint given{id, address};
    if (id != context_.self() && given != peers_.endpoint(id)) send_status(given, own);
  }
}

void Member::settle_if_due(bool has_surveyed) {
  const bool is_in_place =
      consensus_ && (awaits_a_vote_ ? role() <= NodeRole::kFollower : has_surveyed);
  if (is_in_place || context_.has_waited(started_, kSettlingPatience)) settle();
}

void Member::settle() {
  if (!std::exchange(is_settled_, true)) context_.events.settled();
}

void Member::publish_if_changed() {
  const RaftLog* const log = consensus_ ? &consensus_->log : nullptr;
  const auto now = std::tuple(role(), leader(), log != nullptr ? log->term() : Term::kNone,
                              log != nullptr ? log->configuration_index() : 0,
                              digests_.check().index, digests_.check().is_running());
  const auto before = std::exchange(published_, now);
  if (before == now) return;
  const Term term = std::get<Term>(now);
  if (leader() == NodeId::kNone) {
    if (std::get<NodeId>(before) != NodeId::kNone) {
      context_.tell(Severity::kWarning, "the cluster has no leader within this node's reach");
    }
  } else if (leader() != std::get<NodeId>(before) || term != std::get<Term>(before)) {
    ++leader_changes_;
    last_well_ = context_.now();
    context_.tell(Severity::kInfo, "node {} leads in term {}", raw(leader()), number(term));
    // A read of its own shows at once if this node has entries that the leader has never had.
    readers_.add([](const Result<>& /*current*/) {}, Deadline::max());
  }
  publish();
  send_statuses();
}

void Member::publish() {
  const Diagnosis diagnosis = diagnose();
  Result<> service;
  if (diagnosis.refuses_requests) {
    service = std::unexpected(
        Error{ErrorCode::kUnavailable,
              fmt::format("node {} cannot serve: {}", raw(context_.self()), diagnosis.problem)});
  }
  readers_.set_status(service);
  if (const DatabaseSlot::Lease held = lease()) held->replica.set_log_status(service);
  offers_copies_ = consensus_ && condition_ == Condition::kWhole &&
                   applier_.applied_term() != Term::kNone && !copier_.is_active();

  View view{.taken = context_.now(),
            .cluster = cluster_,
            .role = role(),
            .problem = diagnosis.problem,
            .leader = leader(),
            .members = known_members(),
            .leader_changes = leader_changes_,
            .repairs = repairs_,
            .committed = applier_.applied(),
            .applied = applier_.applied(),
            .check = digests_.check()};
  if (consensus_) {
    const RaftLog& log = consensus_->log;
    view.term = number(log.term());
    view.committed = std::max(view.committed, consensus_->raft.committed());
    view.log_bytes = trimmer_.grown_bytes(log);
    for (const auto& [id, seat] : log.configuration()) {
      if (view.role != NodeRole::kLeader || id == context_.self()) continue;
      view.unconfirmed[id] = log.last() - consensus_->raft.match(id);
    }
  }
  const std::scoped_lock lock(view_mutex_);
  view_ = std::move(view);
}

}  // namespace keyleaf::server::cluster
