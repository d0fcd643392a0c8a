#include "server/cluster/wal/files.h"

#include <algorithm>

#include "storage/fault.h"

namespace keyleaf::server::cluster {

std::vector<std::string> names_in(FileSystem& files, const FileSystem::Path& directory) {
  auto listed = files.list(directory);
  if (!listed && listed.error().code == ErrorCode::kNotFound) return {};
  if (!listed) throw Fault(listed.error());
  std::ranges::sort(*listed);
  return std::move(*listed);
}

bool file_exists(FileSystem& files, const FileSystem::Path& path) {
  return std::ranges::binary_search(names_in(files, path.parent_path()), path.filename().string());
}

std::string read_file(FileSystem& files, const FileSystem::Path& path, std::size_t most) {
  const auto file = unwrap(files.open(path, OpenMode::kRead));
  std::string contents(std::min<std::uint64_t>(unwrap(file->size()), most), '\0');
  contents.resize(unwrap(file->read(0, contents)));
  return contents;
}

void replace_file(FileSystem& files, const FileSystem::Path& path, std::string_view contents) {
  const FileSystem::Path draft = path.string() + ".new";
  const auto file = unwrap(files.open(draft, OpenMode::kCreate));
  unwrap(file->write(0, contents));
  unwrap(file->sync());
  unwrap(files.rename(draft, path));
  unwrap(files.sync_directory(path.parent_path()));
}

void remove_file(FileSystem& files, const FileSystem::Path& path) {
  if (!file_exists(files, path)) return;
  unwrap(files.remove(path));
  unwrap(files.sync_directory(path.parent_path()));
}

void empty_directory(FileSystem& files, const FileSystem::Path& directory) {
  const std::vector<std::string> names = names_in(files, directory);
  for (const std::string& name : names) unwrap(files.remove(directory / name));
  if (!names.empty()) unwrap(files.sync_directory(directory));
}

}  // namespace keyleaf::server::cluster
