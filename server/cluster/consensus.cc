#include "server/cluster/consensus.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <future>
#include <utility>
#include <vector>

#include "keyleaf/limits.h"
#include "server/cluster/raft_instance.h"
#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::uint64_t kTicksAPulse = 4;
// In election timeouts: with a leader that cannot be called, and with a proposal.
constexpr int kMutePatience = 4;
constexpr int kIdlePatience = 2;
constexpr int kBusyPatience = 8;
constexpr unsigned kRedialMilliseconds = 100;
constexpr std::chrono::seconds kStrangerTime{10};
constexpr std::chrono::milliseconds kChangePoll{20};

}  // namespace

Consensus::Consensus(const NodeOptions& options, Switchboard& switchboard, StateMachine& machine,
                     Hooks hooks)
    : options_(options),
      machine_(machine),
      hooks_(std::move(hooks)),
      wire_(raft_,
            {.on_proposal = [this](raft_id from,
                                   std::string_view entry) { queue(from, std::string(entry)); },
             .can_install = [this](const raft_message& offer) { return can_install(offer); },
             .is_congested = [this] { return is_congested(); },
             .on_disk_failure =
                 [this](const std::string& cause) {
                   hooks_.halt({ErrorCode::kUnavailable, "cannot write the Raft log: " + cause});
                 }}),
      trimmer_(raft_, machine, options.log_bytes, hooks_.halt),
      transport_(loop_, switchboard, [this](raft_id id) {
        return find_server(raft_, id) != nullptr || wire_.hears(id, kStrangerTime);
      }) {}

void Consensus::begin_ticking() {
  loop_.start([this] { settle(); }, heartbeat(), [this] { tick(); });
}

Result<> Consensus::start(const Identity& identity) {
  return loop_.await([&]() -> Result<> {
    const std::filesystem::path log = raft_directory(options_.directory);
    Result<> opened =
        open_raft(raft_, wire_, trimmer_, *transport_.native(), loop_.native(), log, identity);
    if (!opened) return opened;
    opened_ = true;
    wire_.interpose();
    const auto timeout = static_cast<unsigned>(options_.election_timeout.count());
    ::raft_set_election_timeout(&raft_, timeout);
    ::raft_set_heartbeat_timeout(&raft_, static_cast<unsigned>(heartbeat().count()));
    ::raft_set_install_snapshot_timeout(&raft_, timeout);  // It is only a manifest.
    ::raft_set_pre_vote(&raft_, true);
    ::raft_uv_set_connect_retry_delay(&wire_, kRedialMilliseconds);
    if (const int error = ::raft_start(&raft_); error != 0) return raft_failure(raft_, error, log);
    wire_.safeguards().reopen_last_change();
    running_ = true;
    publish();
    return {};
  });
}

void Consensus::stop() {
  trimmer_.stop();
  transport_.stop();
  if (opened_) {
    std::promise<void> closed;
    loop_.post([&] {
      running_ = false;
      raft_.data = &closed;
      ::raft_close(&raft_,
                   [](Raft* raft) { static_cast<std::promise<void>*>(raft->data)->set_value(); });
    });
    closed.get_future().wait();
    loop_.stop();
    ::raft_uv_close(&wire_);
  }
  loop_.stop();
}

View Consensus::view() const {
  const std::scoped_lock lock(view_mutex_);
  return view_;
}

Result<> Consensus::change(peer::Purpose purpose, const peer::Node& subject,
                           Clock::duration patience, const std::stop_token& stop) {
  const auto outcome = std::make_shared<std::promise<Result<>>>();
  std::future<Result<>> decided = outcome->get_future();
  loop_.post([this, purpose, subject, outcome] {
    membership_.change(purpose, subject, [this, outcome](Result<> result) {
      // Later, so that whoever hears of it finds the view up to date.
      loop_.post([this, outcome, told = std::move(result)] {
        publish();
        outcome->set_value(told);
      });
    });
  });
  for (const auto deadline = Clock::now() + patience; Clock::now() < deadline;) {
    if (decided.wait_for(kChangePoll) == std::future_status::ready) return decided.get();
    if (stop.stop_requested()) break;
  }
  return fail(ErrorCode::kUnavailable, "the group did not agree on the change in time");
}

// A node without a vote calls no election, and so would never give up on its leader.
raft_id Consensus::leader() {
  if (!running_ || raft_.state == RAFT_CANDIDATE) return 0;
  if (raft_.state == RAFT_LEADER) return raft_.id;
  // libraft keeps the last term's leader until it hears from the next.
  const raft_id last = raft_.follower_state.current_leader.id;
  if (last == 0 || wire_.contact(last).led_in != raft_.current_term) return 0;
  // One that can be heard but not called is of no use to this node's clients.
  if (Clock::now() - wire_.contact(last).reached > kMutePatience * options_.election_timeout)
    return 0;
  const raft_time silence = wire_.time(&wire_) - raft_.election_timer_start;
  return silence > raft_time{2} * raft_.election_timeout ? 0 : last;
}

bool Consensus::can_install(const raft_message& offer) {
  const raft_install_snapshot& snapshot = offer.install_snapshot;
  const bool is_needless = snapshot.term < raft_.current_term ||
                           snapshot.last_index <= raft_.log.snapshot.last_index ||
                           term_at(raft_, snapshot.last_index) == snapshot.last_term;
  const LogPosition needed = position_in(snapshot.data).value_or(LogPosition{});
  if (is_needless || needed <= machine_.secured()) return true;
  hooks_.falls_short(needed, NodeId{offer.server_id}, offer.server_address);
  return false;
}

void Consensus::settle() {
  if (!running_) return;
  if (raft_.state == RAFT_UNAVAILABLE) {
    return hooks_.halt(
        {ErrorCode::kUnavailable, fmt::format("libraft has stopped: {}", ::raft_errmsg(&raft_))});
  }
  wire_.safeguards().note_configuration();
  note_leader();
  propose();
  if (raft_.state != RAFT_LEADER) return;
  append_queued();
  announce_commits();
}

void Consensus::note_leader() {
  const raft_id now = leader();
  if (now == known_leader_ && (now == 0 || raft_.current_term == known_term_)) return;
  if (now == raft_.id) take_office();
  known_leader_ = now;
  known_term_ = raft_.current_term;
  queued_.clear();
  queued_bytes_ = 0;
  awaited_.clear();
  has_spoken_ = false;
  publish();
  if (now == 0) return spdlog::warn("the group has no leader within this node's reach");

  ++leader_changes_;
  spdlog::info("node {} leads in term {}", now, known_term_);
  if (const auto held = machine_.lease()) held->replica.propose_again({});
}

void Consensus::take_office() {
  if (machine_.holds() > LogPosition{::raft_last_index(&raft_)}) {
    hooks_.halt(
        {ErrorCode::kDataLoss, "the node's pages are newer than its Raft log, so it cannot lead"});
  }
  halt_on(wire_.safeguards().begin_term());
}

void Consensus::halt_on(int error) {
  if (error != 0)
    hooks_.halt(raft_failure(raft_, error, raft_directory(options_.directory)).error());
}

void Consensus::propose() {
  const StateMachine::Lease held = known_leader_ != 0 ? machine_.lease() : nullptr;
  if (!held) return;
  std::vector<std::string> entries = held->replica.take_proposals();
  if (raft_.state == RAFT_LEADER) {
    for (std::string& entry : entries) queue(raft_.id, std::move(entry));
  } else if (!entries.empty()) {
    wire_.forward(known_leader_, raft_.follower_state.current_leader.address, entries);
  }
}

// What is dropped here is proposed again.
void Consensus::queue(raft_id from, std::string entry) {
  const bool takes = raft_.state == RAFT_LEADER && find_server(raft_, from) != nullptr;
  if (!takes || queued_bytes_ > limits::kMaxUnappliedBytes) return;
  queued_bytes_ += entry.size();
  queued_.push_back({from, std::move(entry)});
}

void Consensus::append_queued() {
  if (queued_.empty() || is_congested() || raft_.transfer != nullptr) return;
  std::vector<raft_buffer> buffers;
  for (const Proposal& proposal : std::exchange(queued_, {})) {
    buffers.push_back(padded_copy(proposal.entry));
    if (proposal.from != raft_.id)
      awaited_[proposal.from] = ::raft_last_index(&raft_) + buffers.size();
  }
  queued_bytes_ = 0;
  const int error = ::raft_apply(&raft_, new struct raft_apply(), buffers.data(),
                                 static_cast<unsigned>(buffers.size()),
                                 [](struct raft_apply* done, int, void*) { delete done; });
  halt_on(error);
}

// libraft tells followers what is committed only with the next entry or heartbeat, which is too
// late for one whose client is waiting. A new leader's first word has been held back, too.
void Consensus::announce_commits() {
  if (!wire_.safeguards().may_replicate()) return;
  const bool is_first_word = !std::exchange(has_spoken_, true);
  for (std::size_t i = 0; raft_.state == RAFT_LEADER && i < servers_of(raft_).size(); ++i) {
    const raft_server& member = servers_of(raft_)[i];
    const raft_index could = std::min(raft_.commit_index, progress_of(raft_, member).match_index);
    const raft_index can = wire_.contact(member.id).can_commit;
    if (is_first_word || (can < could && can < awaited_[member.id])) wire_.hurry(member);
  }
}

void Consensus::tick() {
  if (running_) {
    if (++ticks_ % kTicksAPulse == 0) wire_.send_pulses();
    membership_.tend();
    // A proposal may have been lost. On a busy node it more likely waits to be applied.
    const int patience = machine_.is_idle() && queued_.empty() ? kIdlePatience : kBusyPatience;
    if (const auto held = machine_.lease())
      held->replica.propose_again(patience * options_.election_timeout);
    publish();
  }
  hooks_.on_tick(view());
}

void Consensus::publish() {
  if (!running_) return;
  View view{.leader = NodeId{leader()},
            .term = raft_.current_term,
            .leader_changes = leader_changes_,
            .last = ::raft_last_index(&raft_),
            .committed = raft_.commit_index,
            .applied = machine_.is_idle()
                           ? raft_.last_applied
                           : std::min<std::uint64_t>(raft_.last_applied,
                                                     std::to_underlying(machine_.holds())),
            .log_bytes = trimmer_.grown_bytes()};
  const raft_server* const self = find_server(raft_, raft_.id);
  if (raft_.state == RAFT_FOLLOWER) {
    const bool has_vote = self != nullptr && self->role == RAFT_VOTER;
    view.role = has_vote ? v1::NODE_ROLE_FOLLOWER : v1::NODE_ROLE_LEARNER;
  } else {
    view.role = raft_.state == RAFT_LEADER ? v1::NODE_ROLE_LEADER : v1::NODE_ROLE_CANDIDATE;
  }
  for (const raft_server& member : servers_of(raft_)) {
    view.members[NodeId{member.id}] = member.address;
    if (raft_.state != RAFT_LEADER || &member == self) continue;
    view.unconfirmed[NodeId{member.id}] = view.last - progress_of(raft_, member).match_index;
  }
  const std::scoped_lock lock(view_mutex_);
  view_ = std::move(view);
}

}  // namespace keyleaf::server::cluster
