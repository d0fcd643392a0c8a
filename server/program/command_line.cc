#include "server/program/command_line.h"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <string>
#include <string_view>

#include "server/failure.h"
#include "server/printable.h"
#include "server/program/configuration.h"
#include "server/program/home_directory.h"

namespace keyleaf::server {
namespace {

constexpr const char* kFooter =
    R"(A SIZE is a number of bytes, or of KiB, MiB, GiB or TiB: 16MiB, 16M and 16MB are the same.
A flag such as --cache-size beats the variable KEYLEAF_CACHE_SIZE, which beats
cache-size in the file. SIGHUP reloads tokens and certificates.

Examples:
  keyleafd                                      serve ./keyleaf-data on 127.0.0.1:7411
  keyleafd --data-dir /var/lib/keyleaf --cache-size 4GiB
  keyleafd --in-memory --listen unix:keyleaf.sock
  keyleafd --listen 0.0.0.0:7411 --tls-cert cert.pem --tls-key key.pem --token-file tokens
  keyleafd --node-id 1 --peers 1=127.0.0.1:7421,2=127.0.0.1:7422,3=127.0.0.1:7423
  keyleafd probe --config keyleafd.toml
  keyleafd restore monday.backup --data-dir restored
  keyleaf backup - | keyleafd restore - --data-dir copy
  keyleafd check --data-dir restored

Exit status: 0 done, 1 damage found, 2 bad usage or input, 3 refused or could not run.)";

// CLI11 only gathers a flag's text, since flags are applied last.
CLI::Option* add_setting(CLI::App& app, std::string_view name, std::string_view help = {}) {
  const Setting& setting = *find_setting(name);
  const std::string flag = fmt::format("--{}", name);
  const std::string description(help.empty() ? setting.help : help);
  if (setting.is_switch()) return app.add_flag(flag, description);
  return app.add_option(flag, description)->type_name(std::string(setting.placeholder));
}

void add_config(CLI::App& app) {
  app.add_option("--config")->description("Read settings from this TOML file")->type_name("FILE");
}

CLI::App& add_command(CLI::App& app, Settings& settings, Command command, const char* name,
                      const char* help) {
  return *app.add_subcommand(name, help)->callback([&settings, command] {
    settings.command = command;
  });
}

void add_commands(CLI::App& app, Settings& settings) {
  CLI::App& restore = add_command(app, settings, Command::kRestore, "restore",
                                  "Verify a backup and build a directory of it");
  restore
      .add_option("FILE", settings.backup_file,
                  "Made by `keyleaf backup`, plain or in gzip; - is standard input")
      ->type_name("")
      ->required();
  add_setting(restore, "data-dir", "Neither in use nor holding data")->required();
  add_setting(restore, "cache-size");
  add_setting(restore, "page-size", "Default: that of the source");

  CLI::App& check = add_command(app, settings, Command::kCheck, "check",
                                "Verify a directory, changing nothing in it");
  add_setting(check, "data-dir", "Not in use")->required();
  add_setting(check, "cache-size");

  CLI::App& regroup = add_command(app, settings, Command::kRegroup, "regroup",
                                  "Make a node whose group is lost the only member of a new one");
  add_setting(regroup, "data-dir", "Not in use")->required();

  CLI::App& probe = add_command(app, settings, Command::kProbe, "probe",
                                "Ask a running daemon's /healthz whether it takes writes");
  add_config(probe);
  add_setting(probe, "metrics-listen", "Default: as the daemon's variables and file say");
  add_setting(probe, "probe-socket",
              "Likewise; asked first, unless --metrics-listen is given here");
}

// A subcommand would otherwise obey some of the daemon's flags and ignore the rest.
void refuse_flags_before_subcommand(const CLI::App& app) {
  if (app.get_subcommands().empty() || app.parse_order().empty()) return;
  throw CLI::ValidationError(app.parse_order().front()->get_name(),
                             "no flag may come before " + app.get_subcommands()[0]->get_name());
}

Result<> apply_file_and_variables(const CLI::Option& config, Settings& settings) {
  Variables variables = daemon_variables();
  if (!config.empty()) variables[kConfigVariable] = config.results().back();
  if (const auto file = variables.find(kConfigVariable); file != variables.end()) {
    const Result<std::filesystem::path> path = expand_home(file->second);
    if (!path) return invalid("--config: {}", path.error().message);
    if (auto applied = apply_file(*path, settings); !applied) return applied;
  }
  return apply_variables(variables, settings);
}

// The offline commands take no --config, and are told by their flags alone what to work on.
Result<> apply_all(const CLI::App& command, Settings& settings) {
  if (const CLI::Option* config = command.get_option_no_throw("--config")) {
    if (auto applied = apply_file_and_variables(*config, settings); !applied) return applied;
  }
  if (settings.command == Command::kProbe && command.count("--metrics-listen") > 0) {
    settings.probe_socket.reset();
  }
  for (const Setting& setting : all_settings()) {
    const CLI::Option* flag = command.get_option_no_throw(fmt::format("--{}", setting.name));
    if (flag == nullptr || flag->empty()) continue;
    if (!setting.is_switch() && flag->count() > 1)
      return invalid("--{} is given twice", setting.name);
    const Result<> stored = setting.store(settings, flag->results().back());
    if (!stored) return invalid("--{}: {}", setting.name, stored.error().message);
  }
  return {};
}

std::unexpected<ExitStatus> bad_usage(std::string_view cause) {
  fmt::print(stderr, "keyleafd: {} (see keyleafd --help)\n", printable(cause));
  return std::unexpected(ExitStatus::kBadUsage);
}

}  // namespace

std::expected<Settings, ExitStatus> parse_command_line(int argc, const char* const* argv) {
  Settings settings;

  CLI::App app("The Keyleaf index server.", "keyleafd");
  app.footer(kFooter);
  app.set_version_flag("--version", "keyleafd " KEYLEAF_VERSION);
  app.require_subcommand(0, 1);
  add_config(app);
  for (const Setting& setting : all_settings()) add_setting(app, setting.name);
  add_commands(app, settings);
  try {
    app.parse(argc, argv);
    refuse_flags_before_subcommand(app);
  } catch (const CLI::Success& help_or_version) {
    app.exit(help_or_version);
    return std::unexpected(ExitStatus::kDone);
  } catch (const CLI::ParseError& error) {
    return bad_usage(error.what());
  }
  const CLI::App& command = app.get_subcommands().empty() ? app : *app.get_subcommands().front();
  if (auto applied = apply_all(command, settings); !applied)
    return bad_usage(applied.error().message);
  return settings;
}

}  // namespace keyleaf::server
