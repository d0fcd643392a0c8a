// A node needs two things, and can lose each without the other.
//
// Without a log that it can vouch for, it takes no part in Raft until it has been admitted and has
// a copy. Without whole pages it still votes and stores entries, but hands over the leadership and
// fetches a copy.
#include <utility>

#include "server/cluster/member/member.h"
#include "server/cluster/membership/enrolment.h"
#include "storage/fault.h"

namespace keyleaf::server::cluster {
namespace {

// All founders write the same.
std::vector<WalRecord> founding_records(const Members& founders) {
  Configuration configuration;
  for (const auto& [id, address] : founders) configuration[id] = {address};
  constexpr Term kFirstTerm{1};
  const Entry entry{1, kFirstTerm, EntryKind::kConfiguration, encode_configuration(configuration)};
  return {HardState{kFirstTerm}, std::make_shared<const Entry>(entry)};
}

// Pages of format 1 have no label, and could not be copied until the next entry is committed, which
// may take the very node that needs the copy.
void label_old_pages(const Replica& replica, const RaftLog& log) {
  const ReplicaProgress progress = replica.progress();
  const LogIndex applied = std::to_underlying(progress.position);
  if (!progress.label.empty() || applied < log.snapshot().index ||
      log.term_at(applied) == Term::kNone) {
    return;
  }
  unwrap(replica.apply(progress.position, {}, {}, encode_label(log.point_at(applied), log.term())));
}

}  // namespace

void Member::start(NodeDirectory directory) {
  lock_ = std::move(directory.lock);
  identity_ = directory.identity;
  peers_.set_cluster(identity_.cluster);
  if (directory.wal) take_up_log(std::move(*directory.wal));
  if (directory.log_damage) lose_log(*directory.log_damage);
  is_blank_ = !consensus_ && !directory.log_damage && !identity_.needs_copy;
  take_up_database();
}

void Member::take_up_database() {
  const DatabaseSlot::Lease held = slot_.lease();
  if (!held) return;
  if (consensus_ && !identity_.needs_copy) label_old_pages(held->replica, consensus_->log);
  const ReplicaProgress progress = held->replica.progress();
  const auto label =
      progress.label.empty() ? std::nullopt : std::optional(decode_label(progress.label));
  const LogIndex applied = std::to_underlying(progress.position);
  applier_.resume(held->opening, applied, label ? label->point.term : Term::kNone);
  digests_.forget();
  if (label) digests_.note_history(applied, progress.history);
  if (label) members_of_pages_ = members_of(label->point.configuration);

  const bool is_a_copy = copier_.has_received();
  copier_.note_reopened();
  if (is_a_copy) {
    if (std::exchange(identity_.needs_copy, false)) save_identity(context_.storage, identity_);
    remove_damaged_files(context_.storage);
    if (condition_ != Condition::kWhole)
      context_.tell(Severity::kInfo, "the pages are whole again");
  }
  condition_ = Condition::kWhole;
  if (identity_.needs_copy) {
    condemn_pages(Condition::kUnusable, {ErrorCode::kDataLoss, "its pages were found to be unfit"});
  } else if (consensus_) {
    fit_log_to_pages(label, is_a_copy);
  } else if (is_a_copy && label && admitted_at_ != 0 && applied >= admitted_at_) {
    create_log({HardState{label->known_in, NodeId::kNone, label->point}});
  }
  publish();
  wake();
}

// Pages that are ahead of the log are a copy, even if a crash has made this node forget that.
void Member::fit_log_to_pages(const std::optional<PagesLabel>& label, bool is_a_copy) {
  const RaftLog& log = consensus_->log;
  const LogIndex applied = applier_.applied();
  if (applied < log.snapshot().index) {
    distrust_pages({ErrorCode::kDataLoss, "its pages are older than its Raft log"});
  } else if (label &&
             (applied > log.last() || (is_a_copy && log.term_at(applied) != label->point.term))) {
    consensus_->raft.reset(*label);
  }
}

void Member::enrol() {
  if (admitted_at_ != 0 || is_creating_log_) return;
  const Enrolment step = choose_enrolment(context_.options, peers_, is_blank_, admission_request_);
  if (const auto* const wait = std::get_if<Wait>(&step)) {
    if (std::exchange(obstacle_, wait->reason) != wait->reason) {
      context_.tell(Severity::kInfo, "this node is not a member yet: {}", obstacle_);
    }
    if (!wait->is_brief) settle();
  } else if (const auto* const admitted = std::get_if<Admitted>(&step)) {
    is_blank_ = false;
    awaits_a_vote_ = true;
    remember_cluster(admitted->cluster);
    // It always takes a copy, since the cluster may have grown from data that is in no log.
    admitted_at_ = admitted->index;
  } else {
    context_.tell(Severity::kWarning,
                  "founding a new cluster, since a majority of --peers is in none (once it runs, "
                  "give every node --join-only)");
    create_log(founding_records(context_.options.peers));
  }
}

// On the log's lane, behind any last write to the old one.
void Member::create_log(std::vector<WalRecord> records) {
  is_creating_log_ = true;
  const auto create = [this, records = std::move(records)] {
    Wal::create(context_.storage, records);
    OpenWal opened;
    opened.wal = std::make_shared<Wal>(context_.storage, opened.outline);
    return opened;
  };
  context_.offload(
      Lane::kLog, [create] { return capture(create); },
      [this](Result<OpenWal> opened) {
        if (opened) return take_up_log(std::move(*opened));
        context_.events.halt(
            {ErrorCode::kUnavailable, "cannot write the Raft log: " + opened.error().message});
      });
}

void Member::take_up_log(OpenWal wal) {
  is_creating_log_ = false;
  admitted_at_ = 0;
  consensus_ = std::make_unique<Consensus>(
      context_, std::move(wal), peers_, std::bind_front(&Member::send_read_reply, this), waived_);
}

void Member::lose_log(const Error& cause) {
  if (is_alone()) throw Fault(with_way_out(cause));
  context_.tell(Severity::kError,
                "this node cannot vouch for its Raft log, and will not vote until it has healed "
                "from another: {}",
                cause.message);
  if (consensus_) members_of_pages_ = members_of(consensus_->log.configuration());
  consensus_.reset();
  ++repairs_;
  is_blank_ = false;
  admission_request_ = context_.fresh_id();
  obstacle_ = "its Raft log is damaged";
}

void Member::examine_pages() {
  const DatabaseSlot::Lease held = lease();
  if (!held || copier_.has_received()) return;
  const StorageTrouble trouble = held->replica.trouble();
  suspended_.observe(trouble.suspension.has_value(), context_.now());
  if (const auto& failure = applier_.failure() ? applier_.failure() : trouble.failure) {
    // A failure that no damage explains is the disk's, and takes a restart.
    const bool is_damage = trouble.damage || failure->code == ErrorCode::kDataLoss;
    if (!is_damage && !applier_.is_busy()) throw Fault(*failure);
    if (is_damage) condemn_pages(Condition::kUnusable, trouble.damage.value_or(*failure));
  } else if (trouble.damage && !is_alone()) {
    condemn_pages(Condition::kDamaged, *trouble.damage);
  }
  if (!consensus_) return;
  const Result<> agrees = digests_.compare(consensus_->log.configuration(), peers_);
  if (!agrees) distrust_pages(agrees.error());
}

void Member::condemn_pages(Condition condition, const Error& cause) {
  if (condition <= condition_) return;
  if (is_alone()) throw Fault(with_way_out(cause));
  if (condition_.exchange(condition) == Condition::kWhole) ++repairs_;
  // The engine ends its account of damage with advice that is for a single server.
  defect_ = cause.message.substr(
      0, cause.message.ends_with("backup)") ? cause.message.rfind(" (") : std::string::npos);
  if (condition == Condition::kUnusable) digests_.forget();
  context_.tell(Severity::kError, "this node will replace its pages with a copy: {}", defect_);
  publish();
}

// Nothing in such pages shows that they are wrong, so a restart must be told.
void Member::distrust_pages(const Error& cause) {
  if (distrusts_its_data()) return;
  condemn_pages(Condition::kUnusable, cause);
  identity_.needs_copy = true;
  save_identity(context_.storage, identity_);
}

void Member::remember_cluster(std::uint64_t cluster) {
  if (cluster == 0 || identity_.cluster != 0) return;
  identity_.cluster = cluster;
  save_identity(context_.storage, identity_);
  cluster_ = cluster;
  peers_.set_cluster(cluster);
}

LogIndex Member::copy_needed() const {
  if (!consensus_) return is_creating_log_ ? 0 : admitted_at_;
  const LogIndex to_follow = consensus_->raft.copy_needed();
  if (to_follow == 0 && condition_ == Condition::kWhole) return 0;
  return std::max({to_follow, consensus_->log.snapshot().index, LogIndex{1}});
}

Result<> Member::send_copy(LogIndex at_least, const Replica::Sink& sink) const {
  const DatabaseSlot::Lease held = slot_.lease();
  if (!held || !offers_copies_ || held->replica.applied() < LogPosition{at_least}) {
    return std::unexpected(
        Error{ErrorCode::kUnavailable,
              fmt::format("node {} has no such copy to give", raw(context_.self()))});
  }
  Result<> sent = held->replica.send_copy([&](std::string_view piece) {
    return held->leaving.stop_requested() ? database_is_leaving() : sink(piece);
  });
  if (!sent && sent.error().code == ErrorCode::kAborted) {
    sent.error().message =
        "more pages changed during it than --snapshot-space holds (raise --snapshot-space)";
  }
  return sent;
}

}  // namespace keyleaf::server::cluster
