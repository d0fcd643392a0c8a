// Small steps on files, which the log and the node's directory share. They throw Faults.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/file_system.h"

namespace keyleaf::server::cluster {

// Sorted. None if there is no such directory.
std::vector<std::string> names_in(FileSystem& files, const FileSystem::Path& directory);
bool file_exists(FileSystem& files, const FileSystem::Path& path);
// At most that many of its first bytes.
std::string read_file(FileSystem& files, const FileSystem::Path& path, std::size_t most);
// Durably. A crash leaves the old contents or the new.
void replace_file(FileSystem& files, const FileSystem::Path& path, std::string_view contents);
// Durably, unless there is none.
void remove_file(FileSystem& files, const FileSystem::Path& path);
void empty_directory(FileSystem& files, const FileSystem::Path& directory);

}  // namespace keyleaf::server::cluster
