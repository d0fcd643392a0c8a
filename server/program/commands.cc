#include "server/program/commands.h"

#include <fmt/core.h>

#include <iostream>
#include <string>

#include "keyleaf/backup.h"
#include "keyleaf/database.h"
#include "keyleaf/limits.h"
#include "server/cluster/directory/regroup.h"
#include "server/failure.h"
#include "server/monitoring/http.h"
#include "server/printable.h"
#include "server/program/backup_input.h"

namespace keyleaf::server {

// Not through the log, so that no --log-level hides why the program ended.
ExitStatus report(const Error& error) {
  std::cerr << "keyleafd: " << printable(error.message, limits::kMaxLogLineBytes) << '\n';
  switch (error.code) {
    case ErrorCode::kDataLoss: return ExitStatus::kDamage;
    case ErrorCode::kInvalidArgument:
    case ErrorCode::kNotFound: return ExitStatus::kBadUsage;
    default: return ExitStatus::kRefused;
  }
}

Result<> restore_backup(const Settings& settings) {
  const Result<BackupSummary> summary = restore_from(settings.backup_file, settings.database);
  if (!summary) return failure_of(summary);
  std::cout << fmt::format("RESTORE -> OK (indexes: {}, records: {})\n", summary->indexes,
                           summary->records);
  return {};
}

Result<> check_offline(const Settings& settings) {
  const Result<CheckReport> report = check_directory(settings.database);
  if (!report) return failure_of(report);
  const bool sound = report->problems.empty();
  std::cout << fmt::format("CHECK -> {} (indexes: {}, pages: {}, records: {})\n",
                           sound ? "OK" : "DAMAGED", report->indexes, report->pages,
                           report->records);
  for (const std::string& problem : report->problems) std::cout << printable(problem) << '\n';
  for (const std::string& warning : report->warnings) {
    std::cerr << "keyleafd: " << printable(warning) << '\n';
  }
  if (sound) return {};
  return fail(ErrorCode::kDataLoss,
              "{} is damaged; start the daemon and run `keyleaf repair`, or restore a backup into "
              "a new directory",
              settings.database.directory.native());
}

Result<> regroup(const Settings& settings) {
  const Result<cluster::Identity> node = cluster::regroup_alone(settings.database);
  if (!node) return failure_of(node);
  std::cout << fmt::format("REGROUP -> OK (start it with --node-id {0} --peers {0}={1})\n",
                           cluster::raw(node->id), node->address);
  return {};
}

Result<> probe(const Settings& settings) {
  std::optional<Address> address = settings.metrics_listen;
  if (std::error_code error;
      settings.probe_socket &&
      (!address || std::filesystem::exists(settings.probe_socket->path, error))) {
    address = *settings.probe_socket;
  }
  if (!address) return invalid("probe needs the daemon's --metrics-listen or --probe-socket");
  Result<> health = probe_health(*address);
  if (health) std::cout << "PROBE -> OK\n";
  return health;
}

}  // namespace keyleaf::server
