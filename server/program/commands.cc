#include "server/program/commands.h"

#include <fmt/core.h>
#include <sys/resource.h>

#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <csignal>
#include <iostream>
#include <optional>
#include <string>
#include <utility>

#include "keyleaf/backup.h"
#include "keyleaf/database.h"
#include "server/failure.h"
#include "server/monitoring/http.h"
#include "server/printable.h"
#include "server/program/logging.h"
#include "server/server.h"

namespace keyleaf::server {
namespace {

// Catches signals from its construction on, so that what they ask for runs as ordinary code.
class Signals {
 public:
  int wait() {
    int caught = 0;
    signals_.async_wait([&caught](std::error_code, int number) { caught = number; });
    io_.restart();
    io_.run();
    return caught;
  }

 private:
  asio::io_context io_;
  asio::signal_set signals_{io_, SIGTERM, SIGINT, SIGHUP};
};

void report_reload(std::string_view what, const Result<>& reloaded) {
  if (reloaded) {
    log(Severity::kInfo, fmt::format("reloaded the {}", what));
  } else {
    log(Severity::kError, fmt::format("keeping the old {}: {}", what, reloaded.error().message));
  }
}

void reload_until_stopped(Signals& signals, Keyring& keyring) {
  int caught = signals.wait();
  for (; caught == SIGHUP; caught = signals.wait()) {
    if (!keyring.files().tokens.empty()) report_reload("tokens", keyring.reload_tokens());
    if (keyring.files().encrypts()) report_reload("certificates", keyring.reload_certificates());
  }
  log(Severity::kInfo, caught == SIGINT ? "stopping on SIGINT" : "stopping on SIGTERM");
}

// The usual soft limit of 1,024 is there for select(), which nothing here uses.
void raise_descriptor_limit() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) < 0) return;
  limit.rlim_cur = limit.rlim_max;
  if (::setrlimit(RLIMIT_NOFILE, &limit) < 0) {
    log(Severity::kWarning, "cannot raise the limit on open files");
  }
}

struct Listeners {
  Listener calls;
  std::optional<Listener> metrics;
};

bool is_protected(const Settings& settings) {
  return settings.keyring.encrypts() && settings.keyring.authenticates();
}

Result<Listeners> bind(const Settings& settings) {
  const auto reach = [](bool allowed) { return allowed ? Reach::kAnywhere : Reach::kThisMachine; };
  Result<Listener> calls =
      Listener::bind(settings.listen, reach(settings.insecure || is_protected(settings)),
                     "protect it with --tls-cert, --tls-key and either --token-file or "
                     "--tls-client-ca, or pass --insecure");
  if (!calls) return failure_of(calls);
  if (!settings.metrics_listen) return Listeners{std::move(*calls), std::nullopt};
  Result<Listener> metrics = Listener::bind(
      *settings.metrics_listen, reach(settings.insecure || settings.insecure_metrics),
      "to show the names and sizes of indexes to whoever reaches it, pass --insecure-metrics");
  if (!metrics) return failure_of(metrics);
  return Listeners{std::move(*calls), std::move(*metrics)};
}

void log_start(const Settings& settings, const Listeners& listeners) {
  const Options& options = settings.database;
  const std::string address = to_string(listeners.calls.address());
  if (settings.insecure && !is_protected(settings)) {
    log(Severity::kWarning,
        settings.keyring.authenticates()
            ? "--insecure: tokens and data reach " + address + " in plain text"
            : "--insecure: whoever reaches " + address + " can read and change data");
  }
  const std::string source = options.in_memory ? "from memory alone" : options.directory.native();
  log(Severity::kInfo,
      fmt::format("keyleafd {} serves {} on {}", KEYLEAF_VERSION, source, address));
  if (listeners.metrics) {
    log(Severity::kInfo, "/metrics and /healthz are on " + to_string(listeners.metrics->address()));
  }
}

}  // namespace

Result<> serve(const Settings& settings) {
  Signals signals;
  raise_descriptor_limit();

  // These come first, so that a daemon that cannot serve leaves no directory behind.
  const auto keyring = Keyring::load(settings.keyring);
  if (!keyring) return failure_of(keyring);
  Result<Listeners> listeners = bind(settings);
  if (!listeners) return failure_of(listeners);

  const auto database = Database::open(settings.database);
  if (!database) return failure_of(database);
  log_start(settings, *listeners);
  {
    const std::string address = to_string(listeners->calls.address());
    ServerOptions options = settings.server;
    options.keyring = *keyring;
    const Server server(**database, std::move(listeners->calls), options,
                        std::move(listeners->metrics));
    std::cout << "keyleafd listening on " << address << '\n' << std::flush;
    reload_until_stopped(signals, **keyring);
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

Result<> probe(const Settings& settings) {
  if (!settings.metrics_listen) return invalid("probe needs the daemon's --metrics-listen");
  Result<> health = probe_health(*settings.metrics_listen);
  if (health) std::cout << "PROBE -> OK\n";
  return health;
}

}  // namespace keyleaf::server
