#include "database/replica/entry_applier.h"

namespace keyleaf::database {
namespace {

template <typename Id>
Id id_in(const Item& item) {
  return Decoder(item.payload, "an item of the shared log").fixed<Id>();
}

// Planning an append reads pages. Trouble with them is no refusal that the others would share.
bool fails_here_alone(const Command& command, ErrorCode code) {
  return std::holds_alternative<AppendToLoad>(command) && code != ErrorCode::kInvalidArgument &&
         code != ErrorCode::kFailedPrecondition;
}

}  // namespace

EntryApplier::EntryApplier(ReplicaParts parts, Proposer& proposer)
    : parts_(parts),
      proposer_(proposer),
      state_(parts.state),
      applied_(state_.applied),
      progress_(state_.progress()),
      roster_(state_.roster()) {}

bool EntryApplier::apply(LogPosition position, std::string_view bytes, const std::stop_token& stop,
                         std::string_view label) {
  if (position < applied() || (position == applied() && !bytes.empty())) return true;
  const auto entry = bytes.empty() ? std::nullopt : std::optional(decode_entry(bytes));
  Health& health = parts_.store.health;
  Aftermath after;
  {
    const auto lock = parts_.journal.begin_group();
    health.require_not_failed();
    if (superseded_ || health.is_suspended()) return false;
    if (entry) {
      parts_.journal.watch_room();
      const Result<> done = capture([&] { take(*entry, position, after); });
      if (!done) health.fail(done.error());
      unwrap(done);
      state_.history = extend_history(state_.history, bytes);
    }
    // First, or a checkpoint asked for on seeing the position could find nothing to do.
    parts_.journal.note_unlogged_change();
    state_.label = label;
    applied_ = state_.applied = position;
    const std::scoped_lock publishing(published_mutex_);
    progress_ = state_.progress();
  }
  if (entry) conclude(*entry, position, after, stop);
  return true;
}

void EntryApplier::take(const SharedEntry& entry, LogPosition position, Aftermath& after) {
  if (const auto* const parcel = std::get_if<Parcel>(&entry.body)) {
    return unpack(entry.member, *parcel, after);
  }
  open(entry.member, std::get<Opening>(entry.body), position, after);
}

void EntryApplier::conclude(const SharedEntry& entry, LogPosition position, Aftermath& after,
                            const std::stop_token& stop) {
  const auto* const parcel = std::get_if<Parcel>(&entry.body);
  // They change no record, and take the lock themselves.
  for (const auto& [reply, index] : after.compactions) {
    after.replies[reply].status = capture([&] {
      after.replies[reply].compacted =
          parts_.compactor.compact(index.empty() ? std::nullopt : std::optional(index), stop);
    });
  }
  if (parcel != nullptr && after.took_effect && entry.member == proposer_.member()) {
    proposer_.complete(*parcel, after.replies);
  }
  if (after.changed_own_session) {
    proposer_.note_session(parcel != nullptr ? 0 : std::get<Opening>(entry.body).nonce, position);
  }
}

void EntryApplier::open(MemberId member, const Opening& opening, LogPosition position,
                        Aftermath& after) {
  if (state_.sessions[member].nonce == opening.nonce) return;
  end_session(member, after);
  state_.sessions[member] = {.nonce = opening.nonce,
                             .opened = position,
                             .announcement = std::string(opening.announcement)};
  if (state_.group == 0) state_.group = opening.nonce;
  publish_roster();
}

void EntryApplier::end_session(MemberId member, Aftermath& after) {
  const auto ended = state_.sessions.extract(member);
  if (ended.empty()) return;
  for (const LoadId load : ended.mapped().loads) parts_.applier.abandon_load(load);
  after.changed_own_session = after.changed_own_session || member == proposer_.member();
  publish_roster();
}

void EntryApplier::unpack(MemberId member, const Parcel& parcel, Aftermath& after) {
  const auto found = state_.sessions.find(member);
  if (found == state_.sessions.end()) return;
  MemberSession& session = found->second;
  if (parcel.session != session.opened || parcel.number != session.last_parcel + 1) return;
  after.took_effect = true;
  session.last_parcel = parcel.number;
  time_ = parcel.time;
  if (time_) parts_.applier.advance_clock(*time_);
  std::erase_if(session.broken,
                [&](const auto& mark) { return mark.second + kParcelWindow <= parcel.number; });

  for (Decoder in(parcel.items, "a parcel of the shared log"); !in.done();) {
    const Item item = decode_item(in);
    Reply& reply = after.replies.emplace_back();
    switch (item.kind) {
      case ItemKind::kCommand:
        reply = answer(member, session, item);
        if (!reply.status && item.sequence != 0) session.broken[item.sequence] = parcel.number;
        break;
      case ItemKind::kCompact:
        after.compactions.emplace_back(after.replies.size() - 1, item.payload);
        break;
      case ItemKind::kAbandonLoad:
        session.loads.erase(id_in<LoadId>(item));
        parts_.applier.abandon_load(id_in<LoadId>(item));
        break;
      case ItemKind::kDismiss:
        if (id_in<MemberId>(item) != member) end_session(id_in<MemberId>(item), after);
        break;
    }
  }
}

// A batch that is not run is not remembered, since its client may yet send it through another node.
Reply EntryApplier::answer(MemberId member, MemberSession& session, const Item& item) {
  if (session.broken.contains(item.sequence)) return {std::unexpected(sequence_broken())};
  const bool is_named = item.id.client != 0;
  const bool wants_values = is_named || member == proposer_.member();
  Command command = decoder_.decode(item.payload, wants_values);
  if (!is_named) return execute(session, std::move(command), wants_values);

  const Digest digest = digest_of(command, item.payload);
  if (std::optional<Reply> known = state_.replies.recall(item.id, digest)) return std::move(*known);
  Reply reply = execute(session, std::move(command), wants_values);
  state_.replies.remember(item.id, digest, reply);
  return reply;
}

Reply EntryApplier::execute(MemberSession& session, Command command, bool wants_values) {
  Reply reply;
  direct_results(command, reply);

  const Result<Plan> plan = capture([&] { return parts_.applier.plan(command); });
  if (!plan) {
    if (fails_here_alone(command, plan.error().code)) throw Fault(plan.error());
    return {std::unexpected(plan.error())};
  }
  // Entries of format 1 get no revision: replicas that are upgraded have each applied some already.
  const Catalogue& catalogue = parts_.store.catalogue;
  if (has_writes(command)) {
    const Stamp stamp = time_ ? Stamp{successor(catalogue.revision()), *time_} : Stamp{};
    const Result<> done =
        capture([&] { parts_.applier.apply(command, *plan, stamp, {Undo::kNever}); });
    if (!done && is_refusal(command, done.error())) return {done};
    unwrap(done);
  } else if (wants_values) {
    parts_.applier.read(command, *plan, Clock::kLogged);
  }
  reply.revision = catalogue.revision();
  if (const auto* const begun = std::get_if<BeginLoad>(&command)) session.loads.insert(begun->load);
  if (const auto* const ended = std::get_if<CommitLoad>(&command)) session.loads.erase(ended->load);
  return reply;
}

void EntryApplier::publish_roster() {
  const std::scoped_lock lock(published_mutex_);
  roster_ = state_.roster();
}

ReplicaProgress EntryApplier::progress() const {
  const std::scoped_lock lock(published_mutex_);
  return progress_;
}

Roster EntryApplier::roster() const {
  const std::scoped_lock lock(published_mutex_);
  return roster_;
}

}  // namespace keyleaf::database
