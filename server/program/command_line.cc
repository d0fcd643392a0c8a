#include "server/program/command_line.h"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <limits>
#include <map>
#include <optional>
#include <string_view>
#include <thread>

#include "keyleaf/limits.h"
#include "server/printable.h"

namespace keyleaf::server {
namespace {

constexpr const char* kFooter =
    R"(A SIZE is a number of bytes, or of KiB, MiB, GiB or TiB, as in 16MiB.

Examples:
  keyleafd                                      serve ./keyleaf-data on 127.0.0.1:7411
  keyleafd --data-dir /var/lib/keyleaf --cache-size 4GiB
  keyleafd --in-memory --listen unix:keyleaf.sock
  keyleafd restore monday.backup --data-dir restored
  keyleafd check --data-dir restored

Exit status: 0 done, 1 damage found, 2 bad usage or input, 3 refused or could not run.)";

std::optional<std::uint64_t> parse_size(std::string_view text) {
  static const std::map<std::string, unsigned> kShifts{{"", 0},     {"b", 0},    {"kib", 10},
                                                       {"mib", 20}, {"gib", 30}, {"tib", 40}};
  std::uint64_t number = 0;
  const auto [unit, error] = std::from_chars(text.begin(), text.end(), number);
  const auto shift = kShifts.find(CLI::detail::to_lower(std::string(unit, text.end())));
  if (error != std::errc{} || shift == kShifts.end()) return std::nullopt;
  if (number > std::numeric_limits<std::uint64_t>::max() >> shift->second) return std::nullopt;
  return number << shift->second;
}

// Adds a flag whose one value goes to `store`, which may throw CLI::ValidationError.
template <typename Store>
CLI::Option* add_value(CLI::App& app, const std::string& flag, const Store& store,
                       const std::string& help) {
  const CLI::callback_t callback = [store](const CLI::results_t& values) {
    store(values.front());
    return true;
  };
  return app.add_option(flag, callback, help, false);
}

template <typename Size>
CLI::Option* add_size(CLI::App& app, const std::string& flag, Size& size, const std::string& help) {
  const auto store = [&size, flag](const std::string& text) {
    const std::uint64_t bytes = parse_size(text).value_or(0);
    if (bytes == 0) {
      throw CLI::ValidationError(
          flag, fmt::format("\"{}\" is not a size above zero, such as 4096 or 16MiB", text));
    }
    size = bytes;
  };
  return add_value(app, flag, store, help)->type_name("SIZE");
}

CLI::Option* add_data_dir(CLI::App& app, Options& options, const std::string& help) {
  const auto store = [&options](const std::string& path) {
    if (path.empty()) throw CLI::ValidationError("--data-dir", "the path is empty");
    options.directory = path;
  };
  return add_value(app, "--data-dir", store, help)->type_name("DIR");
}

void add_cache_size(CLI::App& app, Options& options) {
  add_size(app, "--cache-size", options.cache_bytes, "The memory for pages (default 256MiB)");
}

void add_sync(CLI::App& app, Options& options) {
  static const std::map<std::string, SyncMode> kModes{{"always", SyncMode::kAlways},
                                                      {"interval", SyncMode::kInterval},
                                                      {"never", SyncMode::kNever}};
  add_value(
      app, "--sync", [&options](const std::string& mode) { options.sync = kModes.at(mode); },
      "Sync the log before each answer (the default), every 100 ms, or at checkpoints only")
      ->check(CLI::IsMember(kModes))
      ->type_name("MODE");
}

void add_serving(CLI::App& app, Settings& settings) {
  Options& options = settings.database;
  app.add_option("--listen", settings.listen,
                 "HOST:PORT or unix:PATH; port 0 picks a free one (default 127.0.0.1:7411)")
      ->type_name("ADDR");
  app.add_flag("--insecure", settings.insecure,
               "Allow an address that is not loopback, open to anyone who can reach it");
  add_data_dir(app, options, "Created if missing, locked while in use (default ./keyleaf-data)");
  app.add_flag("--in-memory", options.in_memory, "Write nothing to disk: the cache is the store");
  add_cache_size(app, options);
  add_size(app, "--page-size", options.page_bytes,
           "A power of two from 4KiB (the default) to 64KiB, fixed when the directory is created");
  add_sync(app, options);
  add_size(app, "--checkpoint-log-size", options.checkpoint_log_bytes,
           "Take a checkpoint when the log has grown by this much (default 64MiB)");
  add_size(app, "--snapshot-space", options.snapshot_bytes,
           "The bound on old pages kept for snapshots (default 1GiB)");
  app.add_option("--threads", settings.threads, "Threads for calls (default: half the cores, to 8)")
      ->check(CLI::Range(std::size_t{1}, limits::kMaxCallThreads).description(""))
      ->type_name("N");
  app.add_option("--log-level", settings.log_level, "The least that is logged (default info)")
      ->check(CLI::IsMember({"debug", "info", "warning", "error", "off"}))
      ->type_name("LEVEL");
}

void add_restore(CLI::App& app, Settings& settings) {
  CLI::App& restore = *app.add_subcommand("restore", "Verify a backup and build a directory of it");
  restore.callback([&settings] { settings.command = Command::kRestore; });
  restore.add_option("FILE", settings.backup_file, "Made by `keyleaf backup`")->required();
  add_data_dir(restore, settings.database, "Neither in use nor holding data")->required();
  add_cache_size(restore, settings.database);
  add_size(restore, "--page-size", settings.database.page_bytes, "Default: that of the source");
}

void add_check(CLI::App& app, Settings& settings) {
  CLI::App& check = *app.add_subcommand("check", "Verify a directory, changing nothing in it");
  check.callback([&settings] { settings.command = Command::kCheck; });
  add_data_dir(check, settings.database, "Not in use")->required();
  add_cache_size(check, settings.database);
}

// A subcommand would otherwise obey some of the daemon's flags and ignore the rest.
void refuse_flags_before_subcommand(const CLI::App& app) {
  if (app.get_subcommands().empty() || app.parse_order().empty()) return;
  throw CLI::ValidationError(app.parse_order().front()->get_name(),
                             "no flag may come before " + app.get_subcommands()[0]->get_name());
}

}  // namespace

std::expected<Settings, ExitStatus> parse_command_line(int argc, const char* const* argv) {
  Settings settings;
  settings.threads = std::clamp(std::thread::hardware_concurrency() / 2, 1U, 8U);

  CLI::App app("The Keyleaf index server.", "keyleafd");
  app.footer(kFooter);
  app.set_version_flag("--version", "keyleafd " KEYLEAF_VERSION);
  app.require_subcommand(0, 1);
  add_serving(app, settings);
  add_restore(app, settings);
  add_check(app, settings);
  try {
    app.parse(argc, argv);
    refuse_flags_before_subcommand(app);
  } catch (const CLI::Success& help_or_version) {
    app.exit(help_or_version);
    return std::unexpected(ExitStatus::kDone);
  } catch (const CLI::ParseError& error) {
    fmt::print(stderr, "keyleafd: {} (see keyleafd --help)\n", printable(error.what()));
    return std::unexpected(ExitStatus::kBadUsage);
  }
  return settings;
}

}  // namespace keyleaf::server
