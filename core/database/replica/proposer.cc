#include "database/replica/proposer.h"

#include <algorithm>

#include "database/apply/command_codec.h"
#include "database/replica/room_check.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

// A parcel is closed once it passes this.
constexpr std::size_t kParcelBytes = 1 * limits::kMiB;
// Less than this is not worth a sync of its own while another parcel is on its way.
constexpr std::size_t kWorthwhileBytes = 16 * limits::kKiB;

template <typename Encoded>
std::string encoded(const Encoded& value) {
  std::string bytes;
  Encoder out(bytes);
  encode(out, value);
  return bytes;
}

std::string item_of(const Request& request) {
  validate_form(request.command);
  std::string payload;
  Encoder out(payload);
  encode(out, request.command, Fidelity::kWhole);
  return encoded(Item{ItemKind::kCommand, request.turn.sequence_id(), request.terms.id, payload});
}

}  // namespace

void Proposer::Proposal::complete(Reply& reply) {
  if (!reply.status) turn.note_failure();
  if (done) std::exchange(done, nullptr)(reply);
}

void Proposer::Proposal::fail(const Error& error) {
  Reply reply{std::unexpected(error)};
  complete(reply);
}

Proposer::Proposer(Store& store)
    : options_(*store.options.replica), environment_(*store.options.environment), store_(store) {
  begin_session();
}

void Proposer::submit(Request request) {
  Result<std::string> item = capture([&] {
    require_room_to_build(store_, request.command);
    return item_of(request);
  });
  if (!item) return request.complete(std::unexpected(item.error()));
  const bool grows = adds_data(request.command);
  auto done = [command = std::move(request.command), revision = request.revision,
               tell = std::move(request.done)](Reply& reply) mutable {
    if (reply.status) deliver(reply, command);
    if (revision != nullptr) *revision = reply.revision;
    tell(std::move(reply.status));
  };
  add({std::move(*item), std::move(done), std::move(request.turn), request.terms.deadline, grows});
}

void Proposer::synchronise(std::move_only_function<void(Result<>)> done, Deadline deadline) {
  add({.done = [tell = std::move(done)](Reply& reply) mutable { tell(std::move(reply.status)); },
       .deadline = deadline});
}

CompactReport Proposer::compact(std::string_view index, const Terms& terms) {
  const auto reply = await_completion<Reply>([&](auto done) {
    add({.item = encoded(Item{.kind = ItemKind::kCompact, .payload = index}),
         .done = std::move(done),
         .deadline = terms.deadline});
  });
  unwrap(reply.status);
  return reply.compacted;
}

void Proposer::abandon_load(LoadId load) {
  add({encoded(Item{.kind = ItemKind::kAbandonLoad, .payload = bytes_of(load)})});
}

void Proposer::dismiss(MemberId member) {
  add({encoded(Item{.kind = ItemKind::kDismiss, .payload = bytes_of(member)})});
}

// Housekeeping, which nobody waits for, passes the limit: refusing it would leak a load.
void Proposer::add(Proposal proposal) {
  Lock lock(mutex_);
  const bool full = proposal.done && Backlog{waiting_.size(), waiting_bytes_}.is_full();
  if (!log_status_ || full) {
    const Error refusal = full ? Backlog::refusal() : log_status_.error();
    lock.unlock();
    return proposal.fail(refusal);
  }
  waiting_bytes_ += proposal.item.size();
  waiting_.push_back(std::move(proposal));
  const bool due = wants_a_parcel();
  lock.unlock();
  if (due) options_.on_proposal();
}

bool Proposer::wants_a_parcel() const {
  if (session_ == LogPosition::kNone || waiting_.empty()) return false;
  return flying_.empty() || (flying_.size() < kParcelWindow && waiting_bytes_ >= kWorthwhileBytes);
}

std::vector<std::string> Proposer::take_proposals() {
  std::vector<std::string> entries;
  std::vector<std::pair<Proposal, Error>> refused;
  Lock lock(mutex_);
  while (wants_a_parcel()) flying_.push_back(next_parcel(refused));
  for (Flight& flight : flying_) {
    if (flight.sent) continue;
    flight.sent = environment_.now();
    entries.push_back(flight.entry);
  }
  lock.unlock();
  for (auto& [proposal, reason] : refused) proposal.fail(reason);
  return entries;
}

// What is in the shared log must be applied, so a full disk has to refuse it before.
Proposer::Flight Proposer::next_parcel(std::vector<std::pair<Proposal, Error>>& refused) {
  const std::optional<Error> shortage = store_.health.shortage();
  Flight flight{
      encoded(SharedEntry{member(), Parcel{session_, ++last_parcel_, store_.expiry.wall_time()}})};
  for (; !waiting_.empty() && flight.entry.size() < kParcelBytes; waiting_.pop_front()) {
    Proposal& next = waiting_.front();
    waiting_bytes_ -= next.item.size();
    if (next.turn.follows_a_failure()) {
      refused.emplace_back(std::move(next), sequence_broken());
    } else if (shortage && next.adds_data) {
      next.turn.note_failure();
      refused.emplace_back(std::move(next), *shortage);
    } else {
      flight.entry += std::exchange(next.item, {});
      flight.proposals.push_back(std::move(next));
    }
  }
  return flight;
}

void Proposer::propose_again(std::chrono::milliseconds waited) {
  const Lock lock(mutex_);
  if (flying_.empty() || !flying_.front().sent) return;
  if (environment_.now() - *flying_.front().sent < waited) return;
  for (Flight& flight : flying_) flight.sent.reset();
}

// A failure is noted in its sequence before the parcel leaves the window: see MemberSession.
void Proposer::complete(const Parcel& parcel, std::span<Reply> replies) {
  Lock lock(mutex_);
  if (parcel.session != session_ || flying_.empty()) return;
  std::vector<Proposal> proposals = std::move(flying_.front().proposals);
  flying_.pop_front();
  for (auto reply = replies.begin(); const Proposal& proposal : proposals) {
    if (proposal.has_item && !(reply++)->status) proposal.turn.note_failure();
  }
  const bool due = wants_a_parcel();
  lock.unlock();
  if (due) options_.on_proposal();

  for (auto reply = replies.begin(); Proposal & proposal : proposals) {
    Reply synchronised;
    proposal.complete(proposal.has_item ? *reply++ : synchronised);
  }
}

void Proposer::expire(Deadline now) {
  std::vector<Proposal> late;
  const auto give_up_on = [&](Proposal& proposal) {
    if (!proposal.done || proposal.deadline > now) return false;
    proposal.turn.note_failure();
    late.push_back({.done = std::exchange(proposal.done, nullptr)});
    return true;
  };
  Lock lock(mutex_);
  for (Flight& flight : flying_) std::ranges::for_each(flight.proposals, give_up_on);
  std::erase_if(waiting_, [&](Proposal& proposal) {
    const bool goes = give_up_on(proposal);
    if (goes) waiting_bytes_ -= proposal.item.size();
    return goes;
  });
  lock.unlock();
  for (Proposal& proposal : late) {
    proposal.fail({ErrorCode::kUnavailable,
                   "the group did not confirm the request in time (is a majority of it up?)"});
  }
}

void Proposer::note_session(std::uint64_t nonce, LogPosition opened) {
  Lock lock(mutex_);
  if (session_ != LogPosition::kNone) {
    fail_all(lock, {ErrorCode::kUnavailable, "the node lost its place in the group (try again)"});
  } else if (nonce == nonce_) {
    session_ = opened;
    flying_.clear();
    lock.unlock();
  } else {
    return;  // One of its earlier sessions.
  }
  options_.on_proposal();
}

std::vector<Proposer::Proposal> Proposer::begin_session() {
  std::vector<Proposal> orphans;
  for (Flight& flight : flying_) {
    std::ranges::move(flight.proposals, std::back_inserter(orphans));
  }
  flying_.clear();
  nonce_ = environment_.random() | 1U;
  session_ = LogPosition::kNone;
  last_parcel_ = 0;
  flying_.push_back({encoded(SharedEntry{member(), Opening{nonce_, options_.announcement}})});
  return orphans;
}

// Releases the lock.
void Proposer::fail_all(Lock& lock, const Error& error) {
  std::vector<Proposal> doomed = begin_session();
  std::ranges::move(waiting_, std::back_inserter(doomed));
  waiting_.clear();
  waiting_bytes_ = 0;
  for (const Proposal& proposal : doomed) proposal.turn.note_failure();
  lock.unlock();
  for (Proposal& proposal : doomed) proposal.fail(error);
}

void Proposer::set_log_status(const Result<>& status) {
  Lock lock(mutex_);
  if (closed_) return;
  const bool was_well = std::exchange(log_status_, status).has_value();
  if (was_well && !status) fail_all(lock, status.error());
}

void Proposer::close() {
  const Error closed{ErrorCode::kUnavailable, "the node is stopping"};
  Lock lock(mutex_);
  closed_ = true;
  log_status_ = std::unexpected(closed);
  fail_all(lock, closed);
  lock.lock();
  flying_.clear();
}

Result<> Proposer::log_status() const {
  const Lock lock(mutex_);
  return log_status_;
}

std::size_t Proposer::size() const {
  const Lock lock(mutex_);
  return waiting_.size();
}

bool Proposer::congested() const {
  const Lock lock(mutex_);
  return Backlog{waiting_.size(), waiting_bytes_}.is_half_full();
}

}  // namespace keyleaf::database
