#include "server/cluster/directory/node_directory.h"

#include "server/cluster/directory/format_1_log.h"
#include "server/cluster/directory/migration.h"
#include "server/cluster/directory/opening.h"
#include "server/cluster/wal/files.h"
#include "storage/directory/data_directory.h"

namespace keyleaf::server::cluster {
namespace {

std::unique_ptr<Database> replace_damaged_database(Options options, Identity& identity) {
  identity.needs_copy = true;
  save_identity(options, identity);
  {
    storage::DataDirectory directory(options.file_system, options.directory);
    if (file_exists(*options.file_system, directory.page_file())) {
      unwrap(options.file_system->rename(directory.page_file(), damaged_pages(options)));
    }
    directory.remove_database();
  }
  if (identity.page_bytes != 0) options.page_bytes = identity.page_bytes;
  return unwrap(Database::open(options));
}

OpenedNode claim_directory(const NodeOptions& node, const Options& options) {
  std::unique_ptr<Database> database = unwrap(Database::open(options));
  const Replica replica = *database->replica();
  if (replica.applied() != LogPosition::kNone || Wal::exists(options) ||
      !names_in(*options.file_system, format_1_log_directory(options)).empty()) {
    fail(ErrorCode::kFailedPrecondition,
         "{} has lost the files that name its node (put one back; or, if the other nodes have a "
         "leader, start this one on a new directory)",
         options.directory.string());
  }
  return {{.identity = {node.id, node.address(), 0, replica.page_bytes()}}, std::move(database)};
}

void require_no_data_of_its_own(const NodeOptions& node, const Options& options,
                                const Database& database) {
  const bool is_a_servers =
      database.replica()->applied() == LogPosition::kNone &&
      (!database.list_indexes().empty() || database.revision() != Revision::kNone);
  if (!is_a_servers || (node.peers.size() == 1 && !node.join_only)) return;
  fail(ErrorCode::kFailedPrecondition,
       "{} holds a single server's data; to grow that into a cluster, start it with --peers {}={} "
       "alone and without --join-only, and add the others with `keyleaf cluster add`",
       options.directory.string(), raw(node.id), node.address());
}

// Fills in the log, or says why there is none.
void open_log(const Options& options, const StoredIdentity& stored, OpenedNode& opened) {
  const auto replica = opened.database ? opened.database->replica() : std::nullopt;
  NodeDirectory& directory = opened.directory;
  directory.log_damage = damage_in([&] {
    if (stored.is_format_1) convert_format_1_log(options, replica ? &*replica : nullptr);
    if (Wal::exists(options)) {
      OpenWal log;
      log.wal = std::make_shared<Wal>(options, log.outline);
      directory.wal = std::move(log);
    } else if (stored.cluster != 0 || (replica && replica->applied() != LogPosition::kNone)) {
      fail(ErrorCode::kDataLoss, "{} holds no Raft log", options.directory.string());
    }
  });
  // What was converted before the damage must not pass for the whole log.
  if (stored.is_format_1 && directory.log_damage) Wal::remove(options);
}

bool has_company(const NodeOptions& node, const OpenedNode& opened) {
  if (const std::optional<OpenWal>& log = opened.directory.wal) {
    const WalOutline& outline = log->outline;
    return (outline.configurations.empty() ? outline.state.snapshot.configuration
                                           : outline.configurations.rbegin()->second)
               .size() > 1;
  }
  const std::string label = opened.database ? opened.database->replica()->progress().label : "";
  return node.peers.size() > 1 ||
         (!label.empty() && decode_label(label).point.configuration.size() > 1);
}

OpenedNode reopen_directory(const NodeOptions& node, const Options& options,
                            const StoredIdentity& stored) {
  if (stored.id != node.id || stored.address != node.address()) {
    fail(ErrorCode::kFailedPrecondition, "{} belongs to node {} at {}, not to node {} at {}",
         options.directory.string(), raw(stored.id), stored.address, raw(node.id), node.address());
  }
  OpenedNode opened{{.identity = static_cast<const Identity&>(stored)}};
  NodeDirectory& directory = opened.directory;
  const auto pages_damage =
      damage_in([&] { opened.database = open_existing_database(options, stored); });
  directory.lock = lock_wal(options);
  open_log(options, stored, opened);

  const std::optional<Error> damage = pages_damage ? pages_damage : directory.log_damage;
  if (damage && !has_company(node, opened)) throw Fault(with_way_out(*damage));
  if (pages_damage) {
    tell(options, Severity::kError, "this node's pages cannot be opened: " + pages_damage->message);
    opened.database = replace_damaged_database(options, directory.identity);
  }
  directory.identity.page_bytes = opened.database->replica()->page_bytes();
  if (!stored.is_intact) save_identity(options, directory.identity);
  if (stored.is_format_1) tell(options, Severity::kInfo, "upgraded the directory to format 2");
  if (directory.wal) remove_format_1_log(options);
  return opened;
}

}  // namespace

Error with_way_out(Error damage) {
  damage.message +=
      "; there is no other node to heal from (restore a backup, or run `keyleafd regroup` to go on "
      "with what can be read)";
  return damage;
}

Result<OpenedNode> open_node(const NodeOptions& node, const Options& options) {
  return capture([&] {
    const std::optional<StoredIdentity> stored = load_identity(options);
    OpenedNode opened =
        stored ? reopen_directory(node, options, *stored) : claim_directory(node, options);
    NodeDirectory& directory = opened.directory;
    if (!directory.wal && !directory.log_damage) {
      require_no_data_of_its_own(node, options, *opened.database);
    }
    if (!stored) {
      directory.lock = lock_wal(options);
      save_identity(options, directory.identity);
    }
    return opened;
  });
}

void remove_damaged_files(const Options& options) {
  remove_file(*options.file_system, damaged_pages(options));
  remove_format_1_log(options);
}

}  // namespace keyleaf::server::cluster
