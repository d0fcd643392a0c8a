// The daemon's main command: from binding its addresses until it has stopped.
#include <fmt/core.h>
#include <sys/resource.h>

#include <cstdlib>
#include <iostream>
#include <optional>
#include <string>
#include <utility>

#include "keyleaf/database.h"
#include "server/cluster/directory/identity.h"
#include "server/cluster/node.h"
#include "server/failure.h"
#include "server/printable.h"
#include "server/program/commands.h"
#include "server/program/logging.h"
#include "server/program/notices.h"
#include "server/program/service_manager.h"
#include "server/server.h"

namespace keyleaf::server {
namespace {

constexpr std::chrono::milliseconds kBindPause{500};
constexpr std::chrono::seconds kSlowLookUp{1};

void report_reload(std::string_view what, const Result<>& reloaded) {
  if (reloaded) {
    log(Severity::kInfo, fmt::format("reloaded the {}", what));
  } else {
    log(Severity::kError, fmt::format("keeping the old {}: {}", what, reloaded.error().message));
  }
}

// `systemctl start` waits meanwhile, and `systemctl status` shows why.
void report_delay(const std::string& cause) {
  log(Severity::kWarning, cause);
  notify_service_manager("STATUS=" + printable(cause));
}

void reload(Keyring& keyring) {
  if (!keyring.files().tokens.empty()) report_reload("tokens", keyring.reload_tokens());
  if (keyring.files().encrypts()) report_reload("certificates", keyring.reload_certificates());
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

// Serving matters more than being probed, so a socket that cannot be had only costs a warning.
void bind_probe_socket(const UnixAddress& address, std::optional<Listener>& metrics) {
  Result<> bound;
  if (metrics) {
    bound = metrics->also_bind(address);
  } else if (Result<Listener> alone = Listener::bind(address, Reach::kThisMachine)) {
    metrics.emplace(std::move(*alone));
  } else {
    bound = failure_of(alone);
  }
  if (!bound) log(Severity::kWarning, "--probe-socket: " + bound.error().message);
}

Result<Listeners> bind_all(const Settings& settings, const GivesUp& gives_up) {
  const auto reach = [](bool allowed) { return allowed ? Reach::kAnywhere : Reach::kThisMachine; };
  Result<Listener> calls =
      Listener::bind(settings.listen, reach(settings.insecure || is_protected(settings)),
                     "protect it with --tls-cert, --tls-key and either --token-file or "
                     "--tls-client-ca, or pass --insecure",
                     gives_up);
  if (!calls) return failure_of(calls);
  Listeners listeners{std::move(*calls), std::nullopt};
  if (settings.metrics_listen) {
    Result<Listener> metrics = Listener::bind(
        *settings.metrics_listen, reach(settings.insecure || settings.insecure_metrics),
        "to show the names and sizes of indexes to whoever reaches it, pass --insecure-metrics",
        gives_up);
    if (!metrics) return failure_of(metrics);
    listeners.metrics.emplace(std::move(*metrics));
  }
  if (settings.probe_socket) bind_probe_socket(*settings.probe_socket, listeners.metrics);
  return listeners;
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

Result<> check_group_settings(const Settings& settings) {
  if (Result<> able = cluster::check_build_has_clusters(); !able) return able;
  const cluster::NodeOptions& node = settings.node;
  if (node.id == cluster::NodeId::kNone || node.peers.empty()) {
    return invalid("a group's node needs both --node-id and --peers");
  }
  if (!node.peers.contains(node.id)) {
    return invalid("--peers must list this node too, as {}=HOST:PORT", cluster::raw(node.id));
  }
  if (settings.database.in_memory || settings.database.sync != SyncMode::kAlways) {
    return invalid(
        "a group's node syncs every write to its disk; leave out --in-memory and --sync");
  }
  return {};
}

// An address for all of the machine's interfaces names none, but the peer address names one.
std::string client_address_of(const Settings& settings) {
  Address address = settings.advertise.value_or(settings.listen);
  auto* const tcp = std::get_if<TcpAddress>(&address);
  if (tcp != nullptr && (tcp->host == "0.0.0.0" || tcp->host == "::")) {
    tcp->host = std::get<TcpAddress>(*parse_address(settings.node.address())).host;
  }
  return to_string(address);
}

class Daemon {
 public:
  explicit Daemon(Settings settings) : settings_(std::move(settings)) {}

  Result<> run() {
    // These come first, so that a daemon that cannot serve leaves no directory behind.
    const auto keyring = Keyring::load(settings_.keyring);
    if (!keyring) return failure_of(keyring);
    keyring_ = *keyring;
    Result<> valid = settings_.wants_a_group() ? check_group_settings(settings_) : Result<>();
    if (!valid) return valid;
    for (Notice ended = Notice::kReady; ended != Notice::kStop;) {
      const Result<bool> is_to_serve = take_addresses();
      if (!is_to_serve) return failure_of(is_to_serve);
      const Result<Notice> served = *is_to_serve ? serve_database() : Notice::kStop;
      if (!served) return failure_of(served);
      ended = *served;
      listeners_.reset();
    }
    log(Severity::kInfo, "stopped");
    return {};
  }

 private:
  // Only a signal ends the wait for the resolver.
  GivesUp when_stopping() {
    using Clock = std::chrono::steady_clock;
    return [this, warning_due = Clock::now() + kSlowLookUp]() mutable {
      if (Clock::now() >= warning_due) {
        warning_due = Clock::time_point::max();
        report_delay("waiting for the resolver to look up an address to listen on");
      }
      return notices_.stops_within({});
    };
  }

  // A port that was picked stays.
  Result<> bind_listeners() {
    Result<Listeners> bound = bind_all(settings_, when_stopping());
    if (!bound) return failure_of(bound);
    listeners_.emplace(std::move(*bound));
    settings_.listen = listeners_->calls.address();
    if (settings_.metrics_listen) settings_.metrics_listen = listeners_->metrics->address();
    return {};
  }

  // In a cluster, or alone.
  Result<> take_a_place() {
    const Options& database = settings_.database;
    if (!settings_.wants_a_group()) {
      notices_.post(Notice::kReady);
      return database.in_memory ? Result<>() : cluster::check_not_in_a_cluster(database);
    }
    cluster::NodeOptions options = settings_.node;
    options.keyring = keyring_;
    options.insecure = settings_.insecure;
    auto node = cluster::Node::create(
        std::move(options), database, client_address_of(settings_),
        {.settled = [this] { notices_.post(Notice::kReady); },
         .copy_received = [this] { notices_.post(Notice::kCopyReceived); },
         .halt = [](const Error& error) { std::_Exit(std::to_underlying(report(error))); }},
        when_stopping());
    if (!node) return failure_of(node);
    node_ = std::move(*node);
    return {};
  }

  // A node's own name may not be known at the moment, or may still be its predecessor's.
  // Returns false if it was told to stop meanwhile.
  Result<bool> take_addresses() {
    for (std::string logged;;) {
      Result<> taken = listeners_ ? Result<>() : bind_listeners();
      if (taken && !node_) taken = take_a_place();
      if (taken) return true;
      if (notices_.stops_within({})) return false;
      if (!settings_.wants_a_group() || !may_pass(taken.error())) return failure_of(taken);
      if (std::exchange(logged, taken.error().message) != taken.error().message) {
        report_delay(logged + "; trying again until it works");
      }
      if (notices_.stops_within(kBindPause)) return false;
    }
  }

  // Until it is to stop, or to open the database again.
  Result<Notice> serve_database() {
    if (!is_ready_) notify_service_manager("STATUS=opening the data");
    const auto database = node_ ? node_->open_database() : Database::open(settings_.database);
    if (!database) return failure_of(database);
    const Notice ended = serve_calls(**database);
    if (node_) ended == Notice::kStop ? node_->stop() : node_->detach();
    // Pages that a copy replaces may well be too damaged to close.
    const Result<> closed = (*database)->close();
    if (!closed && ended == Notice::kStop) return failure_of(closed);
    return ended;
  }

  Notice serve_calls(Database& database) {
    log_start(settings_, *listeners_);
    ServerOptions options = settings_.server;
    options.keyring = keyring_;
    options.node = node_.get();
    const Server server(database, std::move(listeners_->calls), options,
                        std::move(listeners_->metrics));
    while (true) {
      switch (const Notice notice = notices_.wait()) {
        case Notice::kReady: announce(); break;
        case Notice::kReload: reload(*keyring_); break;
        case Notice::kStop:
          notify_service_manager("STOPPING=1\nSTATUS=stopping");
          if (node_) node_->step_down();
          [[fallthrough]];
        case Notice::kCopyReceived: return notice;
      }
    }
  }

  void announce() {
    is_ready_ = true;
    const std::string address = to_string(settings_.listen);
    std::cout << "keyleafd listening on " << address << '\n' << std::flush;
    notify_service_manager("READY=1\nSTATUS=listening on " + printable(address));
  }

  Settings settings_;
  bool is_ready_ = false;
  Notices notices_;
  std::shared_ptr<Keyring> keyring_;
  std::optional<Listeners> listeners_;
  std::unique_ptr<cluster::Node> node_;
};

}  // namespace

Result<> serve(const Settings& settings) {
  raise_descriptor_limit();
  return Daemon(settings).run();
}

}  // namespace keyleaf::server
