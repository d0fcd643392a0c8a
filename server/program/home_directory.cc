#include "server/program/home_directory.h"

#include <pwd.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "server/failure.h"

namespace keyleaf::server {
namespace {

// Empty if it is not known. Settings are read before any thread starts.
// NOLINTBEGIN(concurrency-mt-unsafe)
std::string home_of(const std::string& user) {
  const char* const variable = std::getenv("HOME");
  if (user.empty() && variable != nullptr && *variable != '\0') return variable;
  const passwd* const entry = user.empty() ? ::getpwuid(::geteuid()) : ::getpwnam(user.c_str());
  return entry != nullptr ? entry->pw_dir : "";
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace

Result<std::filesystem::path> expand_home(std::string_view path) {
  if (!path.starts_with('~')) return path;
  const std::string_view prefix = path.substr(0, path.find('/'));
  const std::string home = home_of(std::string(prefix.substr(1)));
  if (home.empty() && prefix == "~") {
    return invalid("uid {} has no home directory; set HOME, or give the path in full", ::geteuid());
  }
  if (home.empty()) return path;  // As in a shell.
  std::string expanded = home + std::string(path.substr(prefix.size()));
  // Earlier releases took the ~ as it stands, and their data must not seem to have vanished.
  if (std::error_code error; std::filesystem::exists(path, error)) {
    return invalid("{0} stands for {1}, but there is also ./{0}; move that, or write ./{0}", path,
                   expanded);
  }
  return expanded;
}

}  // namespace keyleaf::server
