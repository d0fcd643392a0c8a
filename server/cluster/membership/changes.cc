#include "server/cluster/membership/changes.h"

#include <utility>

#include "keyleaf/limits.h"
#include "storage/fault.h"

namespace keyleaf::server::cluster {
namespace {

// In election timeouts.
constexpr int kSuccessionPatience = 3;

std::unexpected<Error> try_again(std::string reason) {
  return std::unexpected(Error{ErrorCode::kUnavailable, std::move(reason)});
}

void require_member(const Configuration& configuration, NodeId id) {
  if (!configuration.contains(id))
    fail(ErrorCode::kNotFound, "node {} is not in the cluster", raw(id));
}

}  // namespace

Changes::~Changes() { conclude(try_again("the leader has lost its place")); }

void Changes::conclude(Result<LogIndex> outcome) {
  if (pending_) std::exchange(pending_, std::nullopt)->done(std::move(outcome));
}

void Changes::request(const Change& change, Change::Done done) {
  const bool is_free =
      change.kind == Change::Kind::kTransfer ? raft_.takes_entries() : raft_.takes_a_change();
  if (pending_ || !is_free) {
    return done(try_again("the leader is changing, or is making another change"));
  }
  pending_ = Pending{std::move(done), log_.term(), context_.now()};
  const Result<> begun = capture([&] {
    switch (change.kind) {
      case Change::Kind::kAdd: return add(change.subject);
      case Change::Kind::kRemove: return remove(change.subject.id);
      case Change::Kind::kTransfer: return transfer(change.subject.id);
      case Change::Kind::kCheck: return submit(EntryKind::kCheck);
    }
  });
  if (!begun) conclude(std::unexpected(begun.error()));
}

void Changes::submit(EntryKind kind, std::string data) {
  raft_.submit({{.kind = kind, .data = std::move(data)}});
  pending_->index = log_.last();
}

void Changes::add(const Endpoint& subject) {
  Configuration next = log_.configuration();
  for (const auto& [id, seat] : next) {
    if (id == subject.id && seat.address == subject.address) return;
    if (id == subject.id || seat.address == subject.address) {
      fail(ErrorCode::kAlreadyExists, "the cluster has node {} at {} (remove that first)", raw(id),
           seat.address);
    }
  }
  if (next.size() >= limits::kMaxGroupNodes) {
    fail(ErrorCode::kResourceExhausted, "the cluster has {} nodes already (remove one first)",
         limits::kMaxGroupNodes);
  }
  next[subject.id] = {subject.address, false};
  submit(EntryKind::kConfiguration, encode_configuration(next));
}

void Changes::remove(NodeId id) {
  Configuration next = log_.configuration();
  require_member(next, id);
  next.erase(id);
  if (!has_majority_up(next)) {
    fail(ErrorCode::kFailedPrecondition,
         "without node {}, no majority of the {} voters that are left would be up", raw(id),
         count_voters(next));
  }
  if (id != context_.self()) return submit(EntryKind::kConfiguration, encode_configuration(next));
  // Its successor is to remove it.
  pending_->done = [done = std::move(pending_->done)](const Result<LogIndex>& /*outcome*/) mutable {
    done(try_again("the leader is handing over"));
  };
  transfer(NodeId::kNone);
}

void Changes::transfer(NodeId id) {
  if (id == context_.self()) return;
  if (id != NodeId::kNone) require_member(log_.configuration(), id);
  NodeId best = NodeId::kNone;
  for (const auto& [other, seat] : log_.configuration()) {
    const peer::Status* const status = peers_.status(other);
    const bool may_lead = seat.votes && status != nullptr && status->fit_to_lead();
    if (!may_lead || (id != NodeId::kNone && other != id)) continue;
    if (best == NodeId::kNone || raft_.match(other) > raft_.match(best)) best = other;
  }
  if (best == NodeId::kNone) {
    fail(ErrorCode::kFailedPrecondition, "{}, so node {} stays the leader",
         id == NodeId::kNone ? "no other voter is up and well"
                             : fmt::format("node {} is down, unwell or has no vote", raw(id)),
         raw(context_.self()));
  }
  pending_->successor = best;
  raft_.transfer(best);
}

void Changes::advance() {
  if (!pending_) return;
  if (const NodeId successor = pending_->successor; successor != NodeId::kNone) {
    if (raft_.leader() == successor) return conclude(0);
    if (raft_.takes_entries() || context_.has_waited(pending_->since, kSuccessionPatience)) {
      conclude(try_again(fmt::format("node {} did not take over", raw(successor))));
    }
  } else if (!raft_.is_leader() || log_.term() != pending_->term) {
    conclude(try_again("the leader lost its majority during the change"));
  } else if (raft_.committed() >= pending_->index) {
    conclude(pending_->index);
  }
}

bool Changes::has_majority_up(const Configuration& configuration) const {
  return holds_for_majority(configuration, [this](NodeId id) {
    const peer::Status* const status = peers_.status(id);
    return id == context_.self() || (peers_.is_up(id) && (status == nullptr || status->has_log()));
  });
}

void Changes::tick() {
  if (context_.has_waited(mark_, 1)) {
    mark_ = context_.now();
    committed_lately_ = std::exchange(committed_at_mark_, raft_.committed());
  }
  std::erase_if(admissions_, [this](const auto& it) {
    return it.second.term != log_.term() || !log_.configuration().contains(it.first);
  });
  if (pending_ || !raft_.takes_a_change()) return;
  for (const auto& [id, seat] : log_.configuration()) {
    const peer::Status* const status = peers_.status(id);
    if (status == nullptr) continue;
    if (status->has_log() ? !seat.votes && promote(id, *status) : admit(id, *status)) return;
  }
}

// It takes an entry even if the node has no vote. What the node acknowledged before it lost its log
// still counts for libraft, and the copy must reach past that.
bool Changes::admit(NodeId id, const peer::Status& status) {
  const std::uint64_t request = status.admission_request();
  const auto earlier = admissions_.find(id);
  if (!status.wants_admission() ||
      (earlier != admissions_.end() && earlier->second.request == request)) {
    return false;
  }
  Configuration without = log_.configuration();
  without.erase(id);
  if (!has_majority_up(without)) return false;
  if (has_vote(log_.configuration(), id)) {
    context_.tell(Severity::kInfo, "node {} has no log, and loses its vote until it has caught up",
                  raw(id));
  }
  set_vote(id, false);
  admissions_[id] = {request, log_.term(), log_.last()};
  return true;
}

bool Changes::promote(NodeId id, const peer::Status& status) {
  const LogIndex needed = std::max(log_.configuration_index(), committed_lately_);
  if (!status.fit_to_lead() || raft_.match(id) < needed) return false;
  context_.tell(Severity::kInfo, "node {} has caught up, and gets a vote", raw(id));
  set_vote(id, true);
  return true;
}

void Changes::set_vote(NodeId id, bool votes) {
  Configuration next = log_.configuration();
  next.at(id).votes = votes;
  raft_.submit({{.kind = EntryKind::kConfiguration, .data = encode_configuration(next)}});
}

void Changes::describe_admission(NodeId id, peer::Status& status) const {
  const auto found = admissions_.find(id);
  if (found == admissions_.end()) return;
  const Admission& admission = found->second;
  if (!raft_.is_leader() || admission.term != log_.term() || admission.index > raft_.committed()) {
    return;
  }
  status.set_admission(admission.request);
  status.set_admission_index(admission.index);
}

}  // namespace keyleaf::server::cluster
