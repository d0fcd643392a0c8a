#include "server/program/commands.h"

#include <fmt/core.h>
#include <sys/resource.h>

#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <csignal>
#include <iostream>
#include <string>
#include <utility>

#include "keyleaf/backup.h"
#include "keyleaf/database.h"
#include "server/failure.h"
#include "server/printable.h"
#include "server/program/logging.h"
#include "server/server.h"

namespace keyleaf::server {
namespace {

// Catches SIGTERM and SIGINT from its construction on, so that the stop runs as ordinary code.
class StopSignals {
 public:
  void wait() {
    signals_.async_wait([](std::error_code, int number) {
      log(Severity::kInfo, number == SIGINT ? "stopping on SIGINT" : "stopping on SIGTERM");
    });
    io_.run();
  }

 private:
  asio::io_context io_;
  asio::signal_set signals_{io_, SIGTERM, SIGINT};
};

// The usual soft limit of 1,024 is there for select(), which nothing here uses.
void raise_descriptor_limit() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) < 0) return;
  limit.rlim_cur = limit.rlim_max;
  if (::setrlimit(RLIMIT_NOFILE, &limit) < 0) {
    log(Severity::kWarning, "cannot raise the limit on open files");
  }
}

void announce(const Settings& settings, const std::string& address) {
  const Options& options = settings.database;
  if (settings.insecure) {
    log(Severity::kWarning, "--insecure: whoever reaches " + address + " can read and change data");
  }
  const std::string source = options.in_memory ? "from memory alone" : options.directory.native();
  log(Severity::kInfo,
      fmt::format("keyleafd {} serves {} on {}", KEYLEAF_VERSION, source, address));
  std::cout << "keyleafd listening on " << address << '\n' << std::flush;
}

}  // namespace

Result<> serve(const Settings& settings) {
  StopSignals signals;
  raise_descriptor_limit();

  // The address comes first, so that a daemon that cannot listen leaves no directory behind.
  const Result<Address> address = parse_address(settings.listen);
  if (!address) return invalid("--listen: {}", address.error().message);
  Result<Listener> listener =
      Listener::bind(*address, settings.insecure ? Reach::kAnywhere : Reach::kThisMachine);
  if (!listener) return failure_of(listener);
  const std::string bound = to_string(listener->address());

  const auto database = Database::open(settings.database);
  if (!database) return failure_of(database);
  {
    const Server server(**database, std::move(*listener), {.threads = settings.threads});
    announce(settings, bound);
    signals.wait();
  }
  Result<> closed = (*database)->close();
  if (closed) log(Severity::kInfo, "stopped");
  return closed;
}

Result<> restore_backup(const Settings& settings) {
  const Result<BackupSummary> summary = restore(settings.backup_file, settings.database);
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
  if (sound) return {};
  return fail(ErrorCode::kDataLoss, "{} is damaged; restore a backup into a new directory",
              settings.database.directory.native());
}

}  // namespace keyleaf::server
