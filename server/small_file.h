#pragma once

#include <filesystem>
#include <string>

#include "keyleaf/error.h"

namespace keyleaf::server {

// Reads a file of settings, tokens or certificates. It must be a regular one: a pipe could keep
// the daemon waiting, and could not be read again.
Result<std::string> read_small_file(const std::filesystem::path& path);

}  // namespace keyleaf::server
