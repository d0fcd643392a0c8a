// One log on standard error, for the daemon, the engine and the libraries.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "keyleaf/options.h"

namespace keyleaf::server {

enum class LogFormat : std::uint8_t { kText, kJson };

void start_logging(const std::string& level, LogFormat format);
// Whatever bytes the text holds, it becomes one line.
void log(Severity severity, std::string_view text);

}  // namespace keyleaf::server
