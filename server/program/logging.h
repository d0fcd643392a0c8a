// One log on standard error, for the daemon, the engine and the libraries.
#pragma once

#include <string>
#include <string_view>

#include "keyleaf/options.h"

namespace keyleaf::server {

void start_logging(const std::string& level);
// Whatever bytes the text holds, it becomes one line.
void log(Severity severity, std::string_view text);

}  // namespace keyleaf::server
