#include "server/cluster/member/member.h"

#include <utility>

#include "keyleaf/limits.h"
#include "server/cluster/membership/enrolment.h"
#include "storage/fault.h"
#include "storage/ids.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::uint64_t kTicksToAStatus = 2;
// In election timeouts: how long a proposal may go unapplied before it is taken for lost.
constexpr int kIdlePatience = 2;
constexpr int kBusyPatience = 8;

}  // namespace

Member::Member(Setup setup, Executor& executor, Transport& transport)
    : context_{std::move(setup.options),
               std::move(setup.storage),
               {setup.events.settled, setup.events.copy_received,
                [this, tell = setup.events.halt](const Error& error) {
                  is_running_ = false;
                  tell(error);
                }},
               executor,
               [this] { wake(); }},
      waived_(setup.waived),
      peers_(context_, transport),
      copier_(context_, slot_, peers_, transport) {
  context_.storage.replica = {context_.self(), std::move(setup.client_address), context_.wake};
}

Result<std::unique_ptr<Database>> Member::open_database() {
  if (is_open_) {
    auto database = Database::open(context_.storage);
    // Starting again mends it, which an exit status for damage would deny.
    if (!database) return std::unexpected(Error{ErrorCode::kUnavailable, database.error().message});
    slot_.attach(**database);
    context_.executor.post(Lane::kLoop, [this] { guarded([this] { take_up_database(); }); });
    return database;
  }
  Result<OpenedNode> opened = open_node(context_.options, context_.storage);
  if (!opened) return std::unexpected(opened.error());
  is_open_ = true;
  cluster_ = opened->directory.identity.cluster;
  if (opened->directory.identity.needs_copy) condition_ = Condition::kUnusable;
  slot_.attach(*opened->database);
  context_.executor.post(Lane::kLoop, [this, directory = std::move(opened->directory)]() mutable {
    is_running_ = true;
    guarded([&] { start(std::move(directory)); });
    tick();
  });
  return std::move(opened->database);
}

void Member::wake() {
  if (is_awake_.exchange(true)) return;
  context_.executor.post(Lane::kLoop, [this] {
    is_awake_ = false;
    guarded([this] { advance(); });
  });
}

// Every way into the loop passes here.
void Member::guarded(const std::function<void()>& step) {
  if (!is_running_) return;
  const Result<> done = capture([&] {
    try {
      step();
    } catch (const LogDamaged& damaged) {
      lose_log(damaged.cause);
    } catch (const LogDiverged&) {
      const Error cause{ErrorCode::kDataLoss, "the leader lacks an entry that was committed here"};
      lose_log(cause);
      distrust_pages(cause);
    }
  });
  if (!done) context_.events.halt(done.error());
}

void Member::change(Change change, Change::Done done) {
  context_.executor.post(
      Lane::kLoop, [this, change = std::move(change), done = std::move(done)]() mutable {
        if (!consensus_) return done(std::unexpected(Error{ErrorCode::kUnavailable, obstacle_}));
        guarded([&] {
          // Whoever hears of it finds the view up to date.
          consensus_->changes.request(change, [this, done = std::move(done)](auto outcome) mutable {
            if (outcome) publish();
            done(std::move(outcome));
          });
        });
        wake();
      });
}

void Member::receive(const Endpoint& from, peer::Message& message) {
  guarded([&] {
    // The leader knows best where its members are. This is one that has been removed or moved.
    const auto known = peers_.contacts().find(from.id);
    const bool is_contact = known != peers_.contacts().end();
    const bool is_misplaced = is_contact && known->second != from.address;
    if ((!is_misplaced || leader() != context_.self()) && peers_.note(from, message)) {
      route(from, message);
    }
    if (message.has_status() && !message.status().is_reply() && (!is_contact || is_misplaced)) {
      peer::Status reply = status();
      reply.set_is_reply(true);
      send_status(from, std::move(reply));
    }
  });
}

void Member::route(const Endpoint& from, peer::Message& message) {
  if (!consensus_ || message.has_status()) return;
  Consensus& consensus = *consensus_;
  switch (message.body_case()) {
    case peer::Message::kTermRequest: {
      peer::Message reply;
      reply.mutable_term_reply()->set_id(message.term_request());
      reply.mutable_term_reply()->set_term(number(consensus.log.term()));
      return peers_.send(from, std::move(reply));
    }
    case peer::Message::kTermReply:
      consensus.confirmer.take_term(from.id, message.term_reply());
      break;
    case peer::Message::kReadRequest:
      consensus.confirmer.take_request(from.id, message.read_request());
      break;
    case peer::Message::kReadReply: readers_.take_reply(message.read_reply()); break;
    case peer::Message::kProposal:
      consensus.proposals.take(from.id, std::move(*message.mutable_proposal()));
      break;
    default: consensus.raft.receive(from.id, message, takes_entries());
  }
  wake();
}

// Each of these clears by itself, with no further entry.
bool Member::takes_entries() const {
  const RaftLog& log = consensus_->log;
  const LogIndex committed = consensus_->raft.committed();
  return log.bytes_between(log.stored(), log.last()) <= limits::kMaxUnappliedBytes &&
         log.bytes_between(applier_.applied(), committed) <= limits::kMaxUnappliedBytes &&
         !trimmer_.is_overrun(log);
}

void Member::advance() {
  if (!consensus_) return publish_if_changed();
  Consensus& consensus = *consensus_;
  RaftLog& log = consensus.log;
  consensus.raft.advance();
  const Term applied_term = applier_.applied_term();
  if (applied_term != Term::kNone && applied_term != log.term_at(applier_.applied())) {
    distrust_pages({ErrorCode::kDataLoss,
                    fmt::format("its pages hold an entry {} of term {}, which the log does not",
                                applier_.applied(), number(applied_term))});
  }

  if (const DatabaseSlot::Lease held = distrusts_its_data() ? nullptr : lease()) {
    if (cluster_ == 0) remember_cluster(held->replica.roster().group);
    if (consensus.proposals.collect(held->replica)) last_request_ = context_.now();
    applier_.advance(log, consensus.raft.committed(),
                     consensus.raft.is_leader() || !context_.has_waited(last_request_, 1));
    // A copy on its way must still fit the log when it has arrived.
    if (!copier_.is_active()) trimmer_.advance(log, consensus.raft);
  }
  if (takes_entries() &&
      log.bytes_between(consensus.raft.committed(), log.last()) <= limits::kMaxUnappliedBytes) {
    consensus.proposals.submit();
  }
  advance_reads(consensus);
  consensus.raft.advance();
  consensus.changes.advance();
  log.flush();
  publish_if_changed();
}

void Member::advance_reads(Consensus& consensus) {
  consensus.confirmer.advance();
  if (const auto id = readers_.next_request(leader(), consensus.log.term(), applier_.applied())) {
    last_request_ = context_.now();
    peer::Message request;
    request.set_read_request(*id);
    if (leader() == context_.self()) {
      consensus.confirmer.take_request(context_.self(), *id);
      consensus.confirmer.advance();
    } else {
      peers_.send(leader(), std::move(request));
    }
  }
  if (!distrusts_its_data()) readers_.complete_through(applier_.applied());
}

void Member::send_read_reply(NodeId to, const peer::ReadReply& reply) {
  if (to == context_.self()) return readers_.take_reply(reply);
  peer::Message message;
  *message.mutable_read_reply() = reply;
  peers_.send(to, std::move(message));
}

void Member::tick() {
  guarded([this] {
    ++ticks_;
    peers_.update_contacts(known_members());
    const bool has_surveyed = peers_.has_surveyed();
    if (!is_settled_ || leader_changes_ == 0) unwrap(check_welcome(context_.options, peers_));
    examine_pages();
    if (consensus_) {
      consensus_->raft.tick();
      consensus_->confirmer.tick();
      if (ticks_ % Adapter::kTicksToATimeout == 0) consensus_->log.seal_soon();
      watch_progress();
      tend_leadership();
    } else {
      enrol();
    }
    if (const LogIndex needed = copy_needed(); needed != 0) copier_.fetch(needed);
    tend_database();
    advance();
    if (!consensus_ || ticks_ % kTicksToAStatus == 1) send_statuses();
    publish();
    settle_if_due(has_surveyed);
  });
  // Uneven ticks keep nodes that started together from calling elections together.
  const Duration period = Duration(context_.options.election_timeout) / Adapter::kTicksToATimeout;
  const Duration jitter = period * static_cast<int>(context_.fresh_id() % 256) / 1024;
  context_.executor.post_after(period - jitter, [this] { tick(); });
}

void Member::tend_database() {
  if (consensus_) applier_.tick(consensus_->raft.committed());
  trimmer_.retry();
  readers_.expire();
  const DatabaseSlot::Lease held = lease();
  if (!held) return;
  held->replica.expire(context_.now());
  held->replica.set_sweeping(consensus_ && consensus_->raft.is_leader());
  if (!consensus_) return;
  const bool is_idle =
      applier_.applied() >= consensus_->log.last() && consensus_->proposals.is_empty();
  held->replica.propose_again((is_idle ? kIdlePatience : kBusyPatience) *
                              context_.options.election_timeout);
  if (!is_idle || !consensus_->raft.is_leader()) return;
  for (const auto& [member, announcement] : held->replica.roster().announcements) {
    if (!consensus_->log.configuration().contains(member)) held->replica.dismiss(member);
  }
}

void Member::tend_leadership() {
  if (consensus_->raft.is_leader() && !is_fit_to_lead()) {
    consensus_->changes.request({Change::Kind::kTransfer}, [this](const Result<LogIndex>& outcome) {
      if (outcome) context_.tell(Severity::kWarning, "handed over, being unfit to lead");
    });
  }
  consensus_->changes.tick();
}

}  // namespace keyleaf::server::cluster
