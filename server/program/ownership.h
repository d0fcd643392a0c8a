// `sudo keyleafd` in a service's directory must leave no file that the service cannot open.
#pragma once

#include <filesystem>

namespace keyleaf::server {

// If the process is root's, whatever it creates from now on belongs to the owner of the directory,
// or of the nearest one above it that exists. It keeps root's access. Before any thread starts.
void create_files_as_owner_of(const std::filesystem::path& directory);

}  // namespace keyleaf::server
