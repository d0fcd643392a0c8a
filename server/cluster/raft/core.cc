#include "server/cluster/raft/core.h"

#include <new>

#include "server/cluster/raft/libraft.h"
#include "storage/fault.h"
#include "storage/ids.h"

namespace keyleaf::server::cluster {
namespace {

// The first version of libraft's messages that has pre-votes.
constexpr unsigned char kVoteVersion = 2;

unsigned milliseconds_in(Duration duration) {
  return static_cast<unsigned>(duration / std::chrono::milliseconds(1));
}

void require_done(int error) {
  if (error == RAFT_SHUTDOWN) throw LogDiverged();
  if (error != 0) fail(ErrorCode::kUnavailable, "libraft has failed: {}", ::raft_strerror(error));
}

raft_message to_libraft(const peer::Message& message) {
  raft_message converted{};
  if (message.has_append_result()) {
    const peer::AppendResult& result = message.append_result();
    converted.type = RAFT_APPEND_ENTRIES_RESULT;
    converted.append_entries_result = {.term = result.term(),
                                       .rejected = result.rejected(),
                                       .last_log_index = result.last_index()};
  } else if (message.has_vote_request()) {
    const peer::VoteRequest& request = message.vote_request();
    converted.type = RAFT_REQUEST_VOTE;
    converted.request_vote = {.version = kVoteVersion,
                              .term = request.term(),
                              .last_log_index = request.last_index(),
                              .last_log_term = request.last_term(),
                              .disrupt_leader = request.overrides_leader(),
                              .pre_vote = request.pre_vote()};
  } else if (message.has_vote_result()) {
    const peer::VoteResult& result = message.vote_result();
    converted.type = RAFT_REQUEST_VOTE_RESULT;
    converted.request_vote_result = {.version = kVoteVersion,
                                     .term = result.term(),
                                     .vote_granted = result.granted(),
                                     .pre_vote = result.pre_vote()};
  } else {
    const peer::TimeoutNow& order = message.timeout_now();
    converted.type = RAFT_TIMEOUT_NOW;
    converted.timeout_now = {.term = order.term(),
                             .last_log_index = order.last_index(),
                             .last_log_term = order.last_term()};
  }
  return converted;
}

Core::Outgoing from_libraft(const raft_message& message) {
  Core::Outgoing out{.to = NodeId{message.server_id}};
  switch (message.type) {
    case RAFT_APPEND_ENTRIES: {
      peer::Append& append = *out.message.mutable_append();
      append.set_term(message.append_entries.term);
      append.set_previous_index(message.append_entries.prev_log_index);
      append.set_previous_term(message.append_entries.prev_log_term);
      append.set_commit(message.append_entries.leader_commit);
      out.entries = message.append_entries.n_entries;
      break;
    }
    case RAFT_APPEND_ENTRIES_RESULT: {
      peer::AppendResult& result = *out.message.mutable_append_result();
      result.set_term(message.append_entries_result.term);
      result.set_rejected(message.append_entries_result.rejected);
      result.set_last_index(message.append_entries_result.last_log_index);
      break;
    }
    case RAFT_REQUEST_VOTE: {
      peer::VoteRequest& request = *out.message.mutable_vote_request();
      request.set_term(message.request_vote.term);
      request.set_last_index(message.request_vote.last_log_index);
      request.set_last_term(message.request_vote.last_log_term);
      request.set_pre_vote(message.request_vote.pre_vote);
      request.set_overrides_leader(message.request_vote.disrupt_leader);
      break;
    }
    case RAFT_REQUEST_VOTE_RESULT: {
      peer::VoteResult& result = *out.message.mutable_vote_result();
      result.set_term(message.request_vote_result.term);
      result.set_granted(message.request_vote_result.vote_granted);
      result.set_pre_vote(message.request_vote_result.pre_vote);
      break;
    }
    case RAFT_INSTALL_SNAPSHOT:
      out.message.mutable_log_trimmed()->set_term(message.install_snapshot.term);
      break;
    case RAFT_TIMEOUT_NOW: {
      peer::TimeoutNow& order = *out.message.mutable_timeout_now();
      order.set_term(message.timeout_now.term);
      order.set_last_index(message.timeout_now.last_log_index);
      order.set_last_term(message.timeout_now.last_log_term);
      break;
    }
  }
  return out;
}

}  // namespace

// The core keeps no entry, and reads the data of configurations alone. So it is given no other
// data, and no batch, which it would free.
class Core::Impl {
 public:
  Impl(const NodeContext& context, bool always_votes)
      : context_(context), always_votes_(always_votes) {
    require_done(::raft_init(&state, nullptr, nullptr, raw(context.self()), ""));
  }
  Impl(const Impl&) = delete;
  Impl& operator=(const Impl&) = delete;
  ~Impl() { ::raft_close(&state, nullptr); }

  // Whoever is given it must close it. Addresses are ours to keep, but must differ.
  raft_configuration convert(const Configuration& configuration) const {
    raft_configuration converted{};
    ::raft_configuration_init(&converted);
    for (const auto& [id, seat] : configuration) {
      const bool votes = seat.votes || (always_votes_ && id == context_.self());
      require_done(::raft_configuration_add(&converted, raw(id), std::to_string(raw(id)).c_str(),
                                            votes ? RAFT_VOTER : RAFT_STANDBY));
    }
    return converted;
  }

  raft_snapshot_metadata convert(const SnapshotPoint& point) const {
    return {point.index, number(point.term), convert(point.configuration),
            point.configuration_index};
  }

  // For the next step.
  void add_entry(Term term, const Configuration* configuration) {
    raft_entry& entry =
        entries.emplace_back(raft_entry{.term = number(term), .type = RAFT_COMMAND});
    if (configuration == nullptr) return;
    raft_configuration converted = convert(*configuration);
    const int error = ::raft_configuration_encode(&converted, &entry.buf);
    ::raft_configuration_close(&converted);
    require_done(error);
    entry.type = RAFT_CHANGE;
    buffers_.emplace_back(entry.buf.base, ::raft_free);
  }

  void add_entries(std::span<const Entry> given) {
    for (const Entry& entry : given) {
      const bool changes_members = entry.kind == EntryKind::kConfiguration;
      const auto configuration =
          changes_members ? decode_configuration(entry.data) : Configuration();
      add_entry(entry.term, changes_members ? &configuration : nullptr);
    }
  }

  unsigned entry_count() const { return static_cast<unsigned>(entries.size()); }

  Update receive(NodeId from, raft_message message) {
    message.server_id = raw(from);
    message.server_address = "";
    if (message.type == RAFT_REQUEST_VOTE) message.request_vote.candidate_id = raw(from);
    raft_event event{.type = RAFT_RECEIVE};
    event.receive = {&message};
    return step(event);
  }

  Update step(raft_event& event) {
    event.time =
        static_cast<raft_time>(context_.now().time_since_epoch() / std::chrono::milliseconds(1));
    raft_update made{};
    const int error = ::raft_step(&state, &event, &made);
    entries.clear();
    buffers_.clear();
    require_done(error);

    Update update;
    if ((made.flags & (RAFT_UPDATE_ENTRIES)) != 0) {
      update.append_from = made.entries.index;
      update.made_barrier = made.entries.batch == &state.barrier;
      if (update.made_barrier) ::raft_free(state.barrier.batch);
    }
    for (const raft_message& message : std::span(made.messages.batch, made.messages.n)) {
      update.messages.push_back(from_libraft(message));
    }
    return update;
  }

  ::raft state{};
  std::vector<raft_entry> entries;

 private:
  const NodeContext& context_;
  const bool always_votes_;
  std::vector<std::unique_ptr<void, decltype(&::raft_free)>> buffers_;
};

Core::Core(const NodeContext& context, Duration heartbeat, bool always_votes)
    : impl_(std::make_unique<Impl>(context, always_votes)) {
  ::raft* const state = &impl_->state;
  const unsigned timeout = milliseconds_in(context.options.election_timeout);
  ::raft_seed(state, static_cast<unsigned>(context.fresh_id()));
  ::raft_set_election_timeout(state, timeout);
  ::raft_set_heartbeat_timeout(state, milliseconds_in(heartbeat));
  ::raft_set_install_snapshot_timeout(state, timeout);  // That only repeats LogTrimmed.
  ::raft_set_pre_vote(state, true);
}

Core::~Core() = default;

Core::Update Core::start(const RaftLog& log) {
  const SnapshotPoint& snapshot = log.snapshot();
  for (LogIndex index = log.first(); index <= log.last(); ++index) {
    const bool changes_members =
        index > snapshot.index && log.configuration_index_at(index) == index;
    impl_->add_entry(log.term_at(index), changes_members ? &log.configuration_at(index) : nullptr);
  }
  raft_snapshot_metadata metadata = impl_->convert(snapshot);
  raft_event event{.type = RAFT_START};
  event.start = {.term = number(log.term()),
                 .voted_for = raw(log.vote()),
                 .metadata = snapshot.index != 0 ? &metadata : nullptr,
                 .start_index = log.first(),
                 .entries = impl_->entries.data(),
                 .n_entries = impl_->entry_count()};
  return impl_->step(event);
}

Core::Update Core::receive(NodeId from, const peer::Message& message) {
  return impl_->receive(from, to_libraft(message));
}

Core::Update Core::receive(NodeId from, const peer::Append& append, LogIndex previous_index,
                           Term previous_term, std::span<const Entry> entries) {
  impl_->add_entries(entries);
  raft_message message{.type = RAFT_APPEND_ENTRIES};
  message.append_entries = {.term = append.term(),
                            .prev_log_index = previous_index,
                            .prev_log_term = number(previous_term),
                            .leader_commit = append.commit(),
                            .entries = impl_->entries.data(),
                            .n_entries = impl_->entry_count()};
  return impl_->receive(from, message);
}

Core::Update Core::submit(std::span<const Entry> entries) {
  impl_->add_entries(entries);
  raft_event event{.type = RAFT_SUBMIT};
  event.submit = {impl_->entries.data(), impl_->entry_count()};
  return impl_->step(event);
}

Core::Update Core::time_out() {
  raft_event event{.type = RAFT_TIMEOUT};
  return impl_->step(event);
}

Core::Update Core::transfer(NodeId to) {
  raft_event event{.type = RAFT_TRANSFER};
  event.transfer = {raw(to)};
  return impl_->step(event);
}

Core::Update Core::note_stored(LogIndex index) {
  raft_event event{.type = RAFT_PERSISTED_ENTRIES};
  event.persisted_entries = {index};
  return impl_->step(event);
}

Core::Update Core::note_committed(LogIndex index, const Configuration& configuration) {
  raft_event event{.type = RAFT_CONFIGURATION};
  event.configuration = {index, impl_->convert(configuration)};
  return impl_->step(event);
}

Core::Update Core::note_snapshot(const SnapshotPoint& point, LogIndex first_kept) {
  raft_event event{.type = RAFT_SNAPSHOT};
  event.snapshot = {impl_->convert(point), static_cast<unsigned>(point.index + 1 - first_kept)};
  return impl_->step(event);
}

bool Core::is_leader() const { return impl_->state.state == RAFT_LEADER; }
bool Core::is_candidate() const { return impl_->state.state == RAFT_CANDIDATE; }
bool Core::is_transferring() const { return ::raft_transferee(&impl_->state) != 0; }
Term Core::term() const { return Term{::raft_current_term(&impl_->state)}; }
NodeId Core::vote() const { return NodeId{::raft_voted_for(&impl_->state)}; }
LogIndex Core::committed() const { return ::raft_commit_index(&impl_->state); }
LogIndex Core::stored() const { return impl_->state.last_stored; }
LogIndex Core::pending_configuration() const {
  return impl_->state.configuration_uncommitted_index;
}

LogIndex Core::match(NodeId id) const {
  raft_index index = 0;
  return ::raft_match_index(&impl_->state, raw(id), &index) == 0 ? index : 0;
}

}  // namespace keyleaf::server::cluster
