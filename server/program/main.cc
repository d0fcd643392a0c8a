#include <absl/synchronization/mutex.h>

#include <csignal>
#include <exception>
#include <utility>

#include "keyleaf/heap.h"
#include "server/program/command_line.h"
#include "server/program/commands.h"
#include "server/program/logging.h"
#include "server/program/ownership.h"
#include "server/program/sizing.h"

namespace keyleaf::server {
namespace {

// A server that makes its own directory is that directory's owner.
void prepare_for_database(Settings& settings) {
  const Resources resources = available_resources();
  fit_heap_to(resources);
  fit_to(resources, settings);
  const Options& database = settings.database;
  std::error_code error;
  if (settings.command != Command::kServe ||
      (!database.in_memory && std::filesystem::exists(database.directory, error))) {
    create_files_as_owner_of(database.directory);
  }
}

Result<> run_command(const Settings& settings) {
  switch (settings.command) {
    case Command::kServe: return serve(settings);
    case Command::kRestore: return restore_backup(settings);
    case Command::kCheck: return check_offline(settings);
    case Command::kRegroup: return regroup(settings);
    case Command::kProbe: return probe(settings);
  }
  std::unreachable();
}

ExitStatus run(int argc, const char* const* argv) {
  // A closed pipe, and a file at its size limit, are errors to handle rather than to die of.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Log rotation sends these to many a daemon. This one has no log file to reopen.
  std::signal(SIGUSR1, SIG_IGN);
  std::signal(SIGUSR2, SIG_IGN);

  auto settings = parse_command_line(argc, argv);
  if (!settings) return settings.error();
  start_logging(settings->command == Command::kServe ? settings->log_level : "warning",
                settings->log_format);
  settings->database.on_event = log;
  if (settings->command != Command::kProbe) prepare_for_database(*settings);
  const Result<> done = run_command(*settings);
  return done ? ExitStatus::kDone : report(done.error());
}

}  // namespace
}  // namespace keyleaf::server

int main(int argc, char** argv) {
  keyleaf::keep_freed_buffers();
  // Debian's Abseil would keep a graph of all gRPC's locks, for a twentieth of a call's time.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  using keyleaf::ErrorCode;
  try {
    return std::to_underlying(keyleaf::server::run(argc, argv));
  } catch (const std::exception& error) {
    return std::to_underlying(keyleaf::server::report({ErrorCode::kUnavailable, error.what()}));
  }
}
