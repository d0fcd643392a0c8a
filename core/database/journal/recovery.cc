#include "database/journal/recovery.h"

#include <chrono>
#include <set>

#include "database/apply/command_codec.h"
#include "index/keys.h"
#include "storage/log/log_parity.h"

namespace keyleaf::database {
namespace {

constexpr std::chrono::seconds kProgressPeriod{2};

// A read that fails may be a passing outage, which must not cost good data. Nothing is given up
// unless a write and a sync succeed, and then the read fails again.
void require_working_disk(Store& store) { store.page_file->settle(); }

void tolerate_repeats(Command& command) {
  if (auto* const create = std::get_if<CreateIndex>(&command))
    create->repeats = Repeats::kTolerated;
  if (auto* const commit = std::get_if<CommitLoad>(&command)) commit->repeats = Repeats::kTolerated;
}

bool is_unbuilt(const OpenIndex* index) {
  return index != nullptr && index->base && index->contents.state.has_losses();
}

// Whether what became of a batch or a transaction may have depended on what such an index holds.
bool consults_unbuilt_index(const std::vector<IndexPointer>& indexes) {
  const auto can_refuse = [](const OpenIndex* each) {
    return each->layout.unique && is_unbuilt(each);
  };
  return std::ranges::any_of(indexes, [&](const IndexPointer& index) {
    return is_unbuilt(index.get()) ||
           (index && std::ranges::any_of(index->secondaries, can_refuse));
  });
}

class Replayer {
 public:
  Replayer(Store& store, Applier& applier) : store_(store), applier_(applier) {}

  storage::LogContents replay(const storage::LogFiles& files, Lsn checkpoint) {
    for (const Lsn first : files.segments()) {
      if (first <= checkpoint) continue;
      total_bytes_ +=
          unwrap(unwrap(files.file_system.open(files.path(first), OpenMode::kRead))->size());
    }
    return storage::read_log(
        files, checkpoint,
        [this](std::string_view payload, const storage::LogEnd& /*start*/) {
          replay(decoder_.decode(payload));
          done_bytes_ += sizeof(storage::RecordHeader) + payload.size();
          report_progress();
        },
        [this](const storage::LogGap& gap) {
          lost_commands_ += gap.records;
          store_.health.tell(Severity::kError, gap.description);
        });
  }

  std::uint64_t lost_commands() const { return lost_commands_; }
  bool has_lost_records() const { return has_lost_records_; }

 private:
  void replay(Command command) {
    const Stamp stamp = decoder_.stamp();
    while (true) {
      const Result<Plan> plan = capture([&] { return applier_.plan(command); });
      const Result<> done = plan ? apply(command, *plan, stamp) : std::unexpected(plan.error());
      if (done) return note_if_in_doubt(command, *plan);
      if (done.error().code == ErrorCode::kDataLoss && rebuild_damaged_indexes()) continue;
      if (plan && builds_secondaries(command) &&
          done.error().code == ErrorCode::kResourceExhausted) {
        has_unbuilt_indexes_ = true;
        return applier_.apply(command, *plan, stamp, {.skips_secondaries = true});
      }
      if (plan && is_refusal(command, done.error())) {
        // It was about to be taken back, unless the records have come out differently.
        if (!may_differ(*plan->indexes.front())) return;
        tolerate_repeats(command);
        continue;
      }
      if (plan) unwrap(done);
      if (empty_target_of(command)) continue;
      // It may have depended on one that is lost.
      if (lost_commands_ > 0) return static_cast<void>(++lost_commands_);
      fail(ErrorCode::kDataLoss, "the log does not fit the checkpoint: {}", done.error().message);
    }
  }

  // A secondary index that found no room is empty, so a check or a unique key may have gone
  // another way. Such a command counts as lost to each index that it names.
  void note_if_in_doubt(const Command& command, const Plan& plan) {
    const bool is_conditional = std::holds_alternative<RunBatch>(command) ||
                                std::holds_alternative<RunTransaction>(command);
    if (!has_unbuilt_indexes_ || !is_conditional) return;
    const std::vector<IndexPointer> named = plan.all_indexes();
    if (!consults_unbuilt_index(named)) return;
    has_lost_records_ = true;
    if (plan.meets_unborn) ++lost_commands_;  // It has no index to carry the mark.
    for (const IndexPointer& index : std::set(named.begin(), named.end())) {
      if (index && !index->base) ++index->contents.state.lost_commands;
    }
  }

  Result<> apply(const Command& command, const Plan& plan, const Stamp& stamp = {}) {
    // It may have been about to be refused for want of room, and has no bound but the disk.
    Safeguards safeguards;
    if (builds_secondaries(command)) {
      safeguards.require_room = [this] { unwrap(store_.health.status()); };
    }
    try {
      applier_.apply(command, plan, stamp, safeguards);
      return {};
    } catch (const Interrupted&) {
      throw;
    } catch (const Fault& fault) {
      return std::unexpected(fault.error());
    }
  }

  // Returns whether there were any. Rebuilding a secondary index may show up damage in its base.
  bool rebuild_damaged_indexes() {
    const std::vector<IndexPointer> damaged =
        store_.catalogue.owned_by(store_.pool.damaged_owners());
    if (damaged.empty()) return false;
    const IndexPointer& index = damaged.front();
    if (++rebuilds_ > kMaxRebuilds) return false;
    std::uint64_t lost = 0;
    const auto confirm = [&](const Losses& losses) {
      require_working_disk(store_);
      store_.pool.confirm_damage(index->contents.owner);
      lost = losses.records;
    };
    const Result<> done =
        capture([&] { applier_.salvage(index, {}, [this] { report_progress(); }, confirm); });
    if (!done && index->base && done.error().code == ErrorCode::kDataLoss) return true;
    unwrap(done);
    has_lost_records_ = has_lost_records_ || index->contents.state.has_losses();
    store_.health.tell(lost > 0 ? Severity::kError : Severity::kWarning,
                       fmt::format("rebuilt index {} around its damage, and lost {} records",
                                   index::quote(index->definition.name), lost));
    return true;
  }

  // From what it was when the command was first applied.
  bool may_differ(const OpenIndex& index) const {
    return index.contents.state.has_losses() || lost_commands_ > 0;
  }

  // The target of a bulk load was empty. With records lost, conditions may have gone another way.
  bool empty_target_of(const Command& command) {
    IndexPointer target;
    if (const auto* const begin = std::get_if<BeginLoad>(&command)) {
      target = store_.catalogue.find(begin->index);
    } else if (const auto* const commit = std::get_if<CommitLoad>(&command)) {
      const auto twin = store_.catalogue.loads().extract(commit->load);
      if (twin) target = store_.catalogue.find(twin.mapped()->definition.name);
    }
    if (!target || target->contents.state.records == 0 || target->layout.kind == IndexKind::kHash ||
        target->base || !may_differ(*target)) {
      return false;
    }
    std::uint64_t deleted = 0;
    const Command clear = DeleteRange{target->definition.name, {}, &deleted};
    return apply(clear, applier_.plan(clear)) || rebuild_damaged_indexes();
  }

  void report_progress() {
    const auto now = store_.options.environment->now();
    if (now - last_report_ < kProgressPeriod) return;
    last_report_ = now;
    store_.health.tell(Severity::kInfo, fmt::format("recovering: {} of {} bytes of log replayed",
                                                    done_bytes_, total_bytes_));
  }

  // Past this the disk damages what has just been rebuilt.
  static constexpr std::size_t kMaxRebuilds = 2 * limits::kMaxIndexes;

  Store& store_;
  Applier& applier_;
  CommandDecoder decoder_;
  std::uint64_t total_bytes_ = 0;
  std::uint64_t done_bytes_ = 0;
  std::uint64_t lost_commands_ = 0;
  bool has_lost_records_ = false;
  bool has_unbuilt_indexes_ = false;
  std::size_t rebuilds_ = 0;
  std::chrono::steady_clock::time_point last_report_ = store_.options.environment->now();
};

// Returns whether it met a bad sector.
bool mend_log(Store& store, Lsn checkpoint) {
  const storage::LogFiles files = store.log_files();
  const std::vector<std::string> cleared =
      storage::clear_bad_sectors(files, checkpoint, [&] { require_working_disk(store); });
  for (const std::string& damage : cleared) store.health.tell(Severity::kWarning, damage);
  storage::check_log_headers(files, checkpoint);
  storage::Findings findings;
  storage::verify_log(files, checkpoint, storage::Mend::kYes, findings);
  for (const std::string& damage : findings.mended) {
    store.health.tell(Severity::kWarning, damage + ", and has been mended");
  }
  return !cleared.empty();
}

// Nothing tells whose the lost commands were. One may have been the first insert into the default
// index, so that is made, to carry the mark.
void quarantine(Store& store, Applier& applier, std::uint64_t lost_commands) {
  if (lost_commands > 0 && !store.catalogue.find(kDefaultIndex) &&
      store.catalogue.size() < limits::kMaxIndexes) {
    const Command create = CreateIndex{{std::string(kDefaultIndex), index::resolve({})}};
    applier.apply(create, applier.plan(create), {});
  }
  for (const IndexPointer& index : store.catalogue.all()) {
    if (!index->base) index->contents.state.lost_commands += lost_commands;
  }
  store.catalogue.begin_quarantine();
  for (const IndexPointer& index : store.catalogue.all()) {
    const std::optional<Error>& refusal = index->contents.unreadable;
    if (refusal) store.health.tell(Severity::kError, refusal->message);
  }
}

// A watcher may know of writes that recovery has not found, so their revisions must not be given
// to others. Returns whether a checkpoint is needed before the first write.
bool retire_lost_revisions(Store& store, Applier& applier, bool has_losses) {
  const bool was_unsynced = store.history.is_unsynced();
  const auto now = store.options.environment->wall_time();
  if (has_losses) {
    applier.forget_history(now);
  } else if (was_unsynced) {
    store.history.leap(now);
  }
  store.history.set_unsynced(store.options.sync != SyncMode::kAlways && !store.options.replica);
  return has_losses || was_unsynced || store.history.is_unsynced();
}

}  // namespace

Recovered recover(Store& store, Applier& applier, UnfinishedLoads loads) {
  const Lsn checkpoint = store.page_file->header().lsn;
  const storage::LogFiles files = store.log_files();
  const bool had_bad_sector = mend_log(store, checkpoint);
  store.page_file->settle();

  Replayer replayer(store, applier);
  Recovered recovered{replayer.replay(files, checkpoint)};
  if (loads == UnfinishedLoads::kAbandon) {
    for (const auto& [load, twin] : store.catalogue.loads()) applier.abandon_load(load);
  }
  for (const IndexPointer& index : store.catalogue.all()) index->statistics.counters(Reset::kYes);

  const storage::LogContents& log = recovered.log;
  if (log.end.last != checkpoint) {
    store.health.tell(Severity::kInfo,
                      fmt::format("replayed {} log records, {} bytes",
                                  number(log.end.last) - number(checkpoint), log.bytes));
  }
  if (log.torn_bytes > 0) {
    const std::string dropped =
        fmt::format("dropped {} bytes of an unfinished write at the end of {}", log.torn_bytes,
                    files.path(log.end.segment).string());
    store.health.tell(Severity::kWarning, dropped);
    recovered.warnings.push_back("the last start " + dropped);
    // Other bytes will take their place, which must never be held against an old parity.
    const Result<> removed = files.file_system.remove(files.parity_path(log.end.segment));
    if (!removed && removed.error().code != ErrorCode::kNotFound) unwrap(removed);
  }
  // What looks torn may be the zeros that took a bad sector's place.
  const bool tail_was_lost = had_bad_sector && log.torn_bytes > 0;
  const std::uint64_t lost_commands = replayer.lost_commands() + (tail_was_lost ? 1 : 0);
  quarantine(store, applier, lost_commands);
  recovered.has_unlogged_changes =
      retire_lost_revisions(store, applier, lost_commands > 0 || replayer.has_lost_records());
  return recovered;
}

}  // namespace keyleaf::database
