// Settings from a TOML file and from KEYLEAF_* variables. Each overwrites what was set before, and
// an error names the setting and where it was found.
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "server/program/settings.h"

namespace keyleaf::server {

using Variables = std::map<std::string, std::string>;

// Names the file, like --config.
inline constexpr const char* kConfigVariable = "KEYLEAF_CONFIG";

// Those of the process whose names begin with KEYLEAF_, less the client's own and those that
// Kubernetes and Docker make up for a service whose name begins with "keyleaf".
Variables daemon_variables();

Result<> apply_file(const std::filesystem::path& path, Settings& settings);
Result<> apply_variables(const Variables& variables, Settings& settings);

}  // namespace keyleaf::server
