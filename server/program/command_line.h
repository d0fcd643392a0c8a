// What the user asked keyleafd to do.
#pragma once

#include <cstddef>
#include <cstdint>
#include <expected>
#include <filesystem>
#include <string>

#include "keyleaf/options.h"

namespace keyleaf::server {

enum class ExitStatus : std::uint8_t { kDone = 0, kDamage = 1, kBadUsage = 2, kRefused = 3 };

enum class Command : std::uint8_t { kServe, kRestore, kCheck };

struct Settings {
  Command command = Command::kServe;
  Options database{.directory = "keyleaf-data"};
  std::string log_level = "info";
  // To serve.
  std::string listen = "127.0.0.1:7411";
  bool insecure = false;
  std::size_t threads = 1;
  // To restore.
  std::filesystem::path backup_file;
};

// Gives an exit status instead once it has printed the help, the version or a usage error.
std::expected<Settings, ExitStatus> parse_command_line(int argc, const char* const* argv);

}  // namespace keyleaf::server
