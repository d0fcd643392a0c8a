// No shell reads a settings file, a variable or --flag=VALUE, so a leading ~ is ours to expand.
#pragma once

#include <filesystem>
#include <string_view>

#include "keyleaf/error.h"

namespace keyleaf::server {

// Replaces a leading ~ or ~USER by that home directory.
Result<std::filesystem::path> expand_home(std::string_view path);

}  // namespace keyleaf::server
