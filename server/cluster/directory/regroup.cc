#include "server/cluster/directory/regroup.h"

#include <array>

#include "server/cluster/directory/format_1_log.h"
#include "server/cluster/directory/migration.h"
#include "server/cluster/directory/opening.h"
#include "server/cluster/wal/files.h"
#include "server/cluster/wal/wal.h"
#include "storage/fault.h"
#include "storage/ids.h"

namespace keyleaf::server::cluster {
namespace {

LogIndex applied_by(const Database& database) {
  return std::to_underlying(database.replica()->applied());
}

// Returns whether it met none.
bool warn_of_damage(const Options& options, const std::function<void()>& step) {
  const std::optional<Error> damage = damage_in(step);
  if (damage) {
    tell(options, Severity::kWarning, "the writes after this are lost, if any: " + damage->message);
  }
  return !damage;
}

WalOutline salvage_log(const Options& options, const StoredIdentity& stored,
                       const Replica& replica) {
  // An old log that is damaged stays in place until the node has healed.
  const bool has_old_log = !names_in(*options.file_system, format_1_log_directory(options)).empty();
  if (stored.is_format_1 || (has_old_log && !Wal::exists(options))) {
    warn_of_damage(options, [&] { convert_format_1_log(options, &replica); });
  }
  WalOutline log;
  warn_of_damage(options, [&] { Wal::salvage(options, log); });
  return log;
}

void apply_through(const Options& options, const WalOutline& log, LogIndex last,
                   const Database& database) {
  for (LogIndex next = applied_by(database) + 1; next >= log.first && next <= last; ++next) {
    const WalPlace place = log.slots[next - log.first].place;
    const EntryPointer entry = Wal::read(options, log.log_id, {&place, 1}).front();
    if (!unwrap(database.replica()->apply(LogPosition{next}, command_in(*entry)))) {
      fail(ErrorCode::kResourceExhausted, "the disk of {} takes no writes",
           options.directory.string());
    }
  }
}

}  // namespace

Result<Identity> regroup_alone(Options options) {
  return capture([&] {
    const std::string directory = options.directory.string();
    const std::optional<StoredIdentity> stored = load_identity(options);
    if (!stored) fail(ErrorCode::kNotFound, "{} is not that of a cluster's node", directory);
    options.replica = {.member = stored->id};
    std::unique_ptr<Database> database = open_existing_database(options, *stored);
    const auto lock = lock_wal(options);
    const WalOutline log = salvage_log(options, *stored, *database->replica());
    const bool is_blank = applied_by(*database) == 0 && (stored->needs_copy || log.first > 1);
    if (is_blank || applied_by(*database) < log.state.snapshot.index) {
      fail(ErrorCode::kDataLoss,
           "the pages of {} are missing or older than its Raft log (use another node, or a backup)",
           directory);
    }

    // First, so that it never leads alone under the name of the old cluster.
    const Identity identity{stored->id, stored->address, options.environment->random() | 1U,
                            database->replica()->page_bytes()};
    save_identity(options, identity);
    // A write that meets a damaged page leaves the database half changed, so it begins again.
    if (!warn_of_damage(options, [&] { apply_through(options, log, log.last(), *database); })) {
      const LogIndex last_good = applied_by(*database);
      database.reset();
      database = open_existing_database(options, *stored);
      apply_through(options, log, last_good, *database);
    }

    database->replica()->forget_history();
    const LogIndex index = applied_by(*database) + 1;
    const Term term = successor(log.state.term);
    const SnapshotPoint point{index, term, index, {{identity.id, {identity.address}}}};
    unwrap(database->replica()->apply(LogPosition{index}, {}, {}, encode_label(point, term)));
    unwrap(database->close());
    Wal::create(options, std::array<WalRecord, 1>{HardState{term, NodeId::kNone, point}});
    return identity;
  });
}

}  // namespace keyleaf::server::cluster
