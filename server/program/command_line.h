#pragma once

#include <cstdint>
#include <expected>

#include "server/program/settings.h"

namespace keyleaf::server {

enum class ExitStatus : std::uint8_t { kDone = 0, kDamage = 1, kBadUsage = 2, kRefused = 3 };

// A flag beats a variable, which beats the file. Gives an exit status instead once it has printed
// the help, the version or a usage error.
std::expected<Settings, ExitStatus> parse_command_line(int argc, const char* const* argv);

}  // namespace keyleaf::server
