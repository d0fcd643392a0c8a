#include "server/cluster/raft/adapter.h"

#include <algorithm>

#include "keyleaf/limits.h"
#include "server/cluster/raft/validation.h"
#include "storage/ids.h"

namespace keyleaf::server::cluster {
namespace {

// An Append is closed once it passes this.
constexpr std::uint64_t kAppendBytes = limits::kMiB;
constexpr std::size_t kMostHeldMessages = 64;
// In election timeouts.
constexpr int kLeaderSilence = 2;
constexpr int kTransferPatience = 2;

// None if one makes no sense to this build.
std::vector<Entry> take_entries(peer::Append& append) {
  std::vector<Entry> entries;
  for (peer::Entry& entry : *append.mutable_entries()) {
    if (!is_understood(entry)) return {};
    entries.push_back({append.previous_index() + entries.size() + 1, Term{entry.term()},
                       static_cast<EntryKind>(entry.kind()), std::move(*entry.mutable_data())});
  }
  return entries;
}

bool changes_members(const Entry& entry) { return entry.kind == EntryKind::kConfiguration; }

}  // namespace

Adapter::Adapter(const NodeContext& context, RaftLog& log, Messenger& messenger, Rule waived)
    : context_(context),
      log_(log),
      messenger_(messenger),
      waived_(waived),
      committed_(log.snapshot().index) {}

void Adapter::start() {
  if (is_sole_voter() && keeps(Rule::kNewTermWhenAlone)) {
    log_.set_vote(successor(log_.term()), context_.self());
  }
  const Duration tick = Duration(context_.options.election_timeout) / kTicksToATimeout;
  core_ = std::make_unique<Core>(context_, tick / 2, keeps(Rule::kLearnersVote));
  carry_out(core_->start(log_));
}

NodeId Adapter::leader() const {
  if (is_leader()) return context_.self();
  const bool follows = leaders_term_ == log_.term() && !is_candidate();
  return follows && !context_.has_waited(leader_heard_, kLeaderSilence) ? leader_ : NodeId::kNone;
}

void Adapter::receive(NodeId from, peer::Message& message, bool has_room) {
  if (!core_ || !is_well_formed(message)) return;
  switch (message.body_case()) {
    case peer::Message::kAppend: return take_append(from, *message.mutable_append(), has_room);
    case peer::Message::kLogTrimmed: return take_log_trimmed(from, message.log_trimmed());
    case peer::Message::kAppendResult: return take_append_result(from, message);
    case peer::Message::kVoteRequest: return take_vote_request(from, message);
    case peer::Message::kVoteResult:
      if (is_candidate() || !keeps(Rule::kDropLateVotes)) carry_out(core_->receive(from, message));
      return;
    case peer::Message::kTimeoutNow:
      if (votes()) carry_out(core_->receive(from, message));
      return;
    default: return;
  }
}

// Returns whether the core is to hear this leader.
bool Adapter::heed_leader(NodeId from, Term term) {
  if (term < log_.term()) {
    if (!keeps(Rule::kAnswerOldLeaders)) return true;
    peer::Message answer;
    answer.mutable_append_result()->set_term(number(log_.term()));
    send(from, std::move(answer));
    return false;
  }
  // Only a node that has forgotten its vote can make a second leader in a term.
  if (term == log_.term() && is_leader()) return false;
  if (term != leaders_term_) leaders_first_ = 0;
  leader_ = from;
  leaders_term_ = term;
  leader_heard_ = context_.now();
  return true;
}

void Adapter::take_append(NodeId from, peer::Append& append, bool has_room) {
  if (!heed_leader(from, Term{append.term()})) return;
  std::vector<Entry> all = has_room ? take_entries(append) : std::vector<Entry>();
  std::span<Entry> rest = all;
  LogIndex previous = append.previous_index();
  Term previous_term{append.previous_term()};
  // Such a heartbeat asks nothing. An answer would have the leader send all after the snapshot.
  const bool is_bare = append.overtakes() && previous == 0;
  if (const SnapshotPoint& snapshot = log_.snapshot();
      previous < snapshot.index && !is_bare && keeps(Rule::kSkipBelowSnapshot)) {
    rest = rest.subspan(std::min<std::size_t>(rest.size(), snapshot.index - previous));
    previous = snapshot.index;
    previous_term = snapshot.term;
    if (!rest.empty() && rest.front().term < snapshot.term) throw LogDiverged();
  }
  while (!rest.empty() && keeps(Rule::kSplitAtChange)) {
    const auto next_change = std::ranges::find_if(rest.subspan(1), changes_members);
    if (next_change == rest.end()) break;
    const std::span<Entry> batch(rest.begin(), next_change);
    if (!deliver(from, append, previous, previous_term, batch)) return;
    previous = batch.back().index;
    previous_term = batch.back().term;
    rest = rest.subspan(batch.size());
  }
  deliver(from, append, previous, previous_term, rest);
}

// Returns whether the entries followed on from this log.
bool Adapter::deliver(NodeId from, const peer::Append& append, LogIndex previous,
                      Term previous_term, std::span<Entry> entries) {
  const bool matches = previous == 0 || log_.term_at(previous) == previous_term;
  if (matches && std::ranges::any_of(entries, changes_members) &&
      keeps(Rule::kCommitEarlierChange)) {
    commit_configuration(previous);
  }
  if (matches && !entries.empty()) leaders_first_ = 0;
  carry_out(core_->receive(from, append, previous, previous_term, entries), entries);
  return matches;
}

// The leader may only have lost track of this node, so it is told what certainly matches.
void Adapter::take_log_trimmed(NodeId from, const peer::LogTrimmed& trimmed) {
  if (!heed_leader(from, Term{trimmed.term()})) return;
  leaders_first_ = trimmed.first_index();
  peer::Append heartbeat;
  heartbeat.set_term(trimmed.term());
  const LogIndex certain = std::min(committed_, log_.stored());
  deliver(from, heartbeat, certain, log_.term_at(certain), {});
}

void Adapter::take_append_result(NodeId from, peer::Message& message) {
  peer::AppendResult& result = *message.mutable_append_result();
  // No such entry was sent in this term, and the core would go on from there.
  if (Term{result.term()} == log_.term() && result.rejected() > log_.last()) return;
  if (result.rejected() != 0 && Term{result.term()} == log_.term() &&
      keeps(Rule::kDropStaleRejections)) {
    if (result.rejected() <= match(from)) return;
    result.set_last_index(std::max(result.last_index(), match(from)));
  }
  carry_out(core_->receive(from, message));
}

void Adapter::take_vote_request(NodeId from, peer::Message& message) {
  peer::VoteRequest& request = *message.mutable_vote_request();
  const bool hears_a_leader =
      is_leader() || (leader() != NodeId::kNone && !context_.has_waited(leader_heard_, 1));
  if (!hears_a_leader && keeps(Rule::kForgetSilentLeader)) request.set_overrides_leader(true);
  Core::Update update = core_->receive(from, message);
  for (Core::Outgoing& outgoing : update.messages) {
    const peer::VoteResult& result = outgoing.message.vote_result();
    if (Term{result.term()} < core_->term() && keeps(Rule::kRefuseWithOwnTerm)) {
      outgoing.message.mutable_vote_result()->set_term(number(core_->term()));
    }
  }
  carry_out(std::move(update));
}

void Adapter::tick() {
  if (!core_ || !votes()) return;
  if (!is_leader() && is_sole_voter()) return core_.reset();  // To be elected by start().
  const Time began = context_.now();
  carry_out(core_->time_out());
  if (!is_leader()) return;
  // libraft stops streaming to a follower that has not answered since the last tick, and its own
  // heartbeats may wait long behind large entries.
  std::erase_if(followers_,
                [&](const auto& it) { return !log_.configuration().contains(it.first); });
  for (const auto& [id, seat] : log_.configuration()) {
    if (id == context_.self()) continue;
    if (followers_[id].last_sent < began || match(id) < log_.last()) send_heartbeat(id);
  }
}

void Adapter::advance() {
  if (!core_ && log_.is_all_stored()) start();
  if (log_.is_vote_stored()) {
    for (auto& [to, message] : std::exchange(held_, {})) messenger_.send(to, std::move(message));
  }
  if (!core_) return;
  if (log_.stored() > core_->stored()) carry_out(core_->note_stored(log_.stored()));
  commit_configuration(committed_);
  if (is_leader()) advance_as_leader();
}

void Adapter::advance_as_leader() {
  if (log_.term_at(log_.last()) != log_.term()) submit({{.kind = EntryKind::kBarrier}});
  for (const auto& [id, follower] : followers_) {
    if (follower.can_commit < std::min({follower.awaits, committed_, confirmed_by(id)}))
      send_heartbeat(id);
  }
  if (!transfer_) return;
  if (transfer_->has_begun ? !core_->is_transferring()
                           : context_.has_waited(transfer_->since, kTransferPatience)) {
    transfer_.reset();
  } else if (!transfer_->has_begun &&
             (match(transfer_->to) == log_.last() || !keeps(Rule::kTransferWhenCaughtUp))) {
    transfer_->has_begun = true;
    carry_out(core_->transfer(transfer_->to));
  }
}

void Adapter::commit_configuration(LogIndex through) {
  const LogIndex pending = core_->pending_configuration();
  if (pending == 0 || pending > through) return;
  core_->note_committed(pending, log_.configuration_at(pending));
}

void Adapter::trim(const SnapshotPoint& point, LogIndex first_kept) {
  if (core_) {
    commit_configuration(point.index);
    core_->note_snapshot(point, first_kept);
  }
  log_.trim(point, first_kept);
  committed_ = std::max(committed_, point.index);
}

void Adapter::reset(const PagesLabel& label) {
  core_.reset();
  log_.reset(label);
  committed_ = label.point.index;
}

bool Adapter::takes_a_change() const {
  return takes_entries() && core_->pending_configuration() == 0 &&
         (is_established() || !keeps(Rule::kCommitBeforeChange));
}

void Adapter::submit(std::vector<Entry> entries) {
  for (LogIndex index = log_.last(); Entry & entry : entries) {
    entry.index = ++index;
    entry.term = log_.term();
  }
  carry_out(core_->submit(entries), entries);
}

void Adapter::transfer(NodeId to) { transfer_ = Transfer{to, context_.now()}; }

void Adapter::hurry(NodeId id, LogIndex index) {
  if (id == context_.self() || !log_.configuration().contains(id)) return;
  followers_[id].awaits = std::max(followers_[id].awaits, index);
}

void Adapter::carry_out(Core::Update update, std::span<Entry> entries) {
  log_.set_vote(core_->term(), core_->vote());
  if (update.made_barrier) log_.append({update.append_from, log_.term(), EntryKind::kBarrier});
  for (Entry& entry : entries) {
    if (update.append_from == 0 || entry.index < update.append_from) continue;
    if (entry.index <= committed_) throw LogDiverged();
    log_.append(std::move(entry));
  }
  committed_ = std::max(keeps(Rule::kCommitOnlyGrows) ? committed_ : 0, core_->committed());
  if (!is_leader()) {
    followers_.clear();
    transfer_.reset();
  }
  for (Core::Outgoing& outgoing : update.messages) dispatch(std::move(outgoing));
}

void Adapter::dispatch(Core::Outgoing outgoing) {
  if (outgoing.message.has_append()) {
    return send_entries(outgoing.to, std::move(outgoing.message), outgoing.entries);
  }
  if (outgoing.message.has_log_trimmed()) {
    // The core needs the term of the entry before those that it sends.
    const LogIndex oldest_known = std::min(log_.first(), log_.snapshot().index);
    outgoing.message.mutable_log_trimmed()->set_first_index(oldest_known);
  }
  send(outgoing.to, std::move(outgoing.message));
}

// In messages of bounded size, while there is room. The follower's rejection of the next Append
// makes the core send the rest.
void Adapter::send_entries(NodeId to, peer::Message message, std::size_t count) {
  const LogIndex through = message.append().previous_index() + count;
  for (bool more = true; more;) {
    peer::Message piece = message;
    LogIndex sent = message.append().previous_index();
    if (sent < through && messenger_.has_room(to)) {
      for (const EntryPointer& entry : log_.read(sent + 1, through, kAppendBytes)) {
        peer::Entry& carried = *piece.mutable_append()->add_entries();
        carried.set_term(number(entry->term));
        carried.set_kind(number(entry->kind));
        carried.set_data(entry->data);
        sent = entry->index;
      }
    }
    Follower& follower = followers_[to];
    follower.last_sent = context_.now();
    follower.can_commit = std::max(follower.can_commit, std::min(message.append().commit(), sent));
    send(to, std::move(piece));
    message.mutable_append()->set_previous_index(sent);
    message.mutable_append()->set_previous_term(number(log_.term_at(sent)));
    more = sent < through && messenger_.has_room(to);
  }
}

// A heartbeat must name the term of the entry that it follows, so one that is gone counts as none.
LogIndex Adapter::confirmed_by(NodeId id) const {
  return log_.term_at(match(id)) != Term::kNone ? match(id) : 0;
}

void Adapter::send_heartbeat(NodeId to) {
  const LogIndex matched = confirmed_by(to);
  peer::Message message;
  peer::Append& append = *message.mutable_append();
  append.set_term(number(log_.term()));
  append.set_previous_index(matched);
  append.set_previous_term(number(log_.term_at(matched)));
  append.set_commit(std::min(committed_, matched));
  append.set_overtakes(true);
  send_entries(to, std::move(message), 0);
}

void Adapter::send(NodeId to, peer::Message message) {
  if (log_.is_vote_stored() || !keeps(Rule::kStoreVoteFirst)) {
    messenger_.send(to, std::move(message));
  } else if (held_.size() < kMostHeldMessages) {
    held_.emplace_back(to, std::move(message));
  }
}

}  // namespace keyleaf::server::cluster
