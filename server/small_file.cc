#include "server/small_file.h"

#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <fstream>
#include <system_error>

#include "keyleaf/limits.h"
#include "server/failure.h"

namespace keyleaf::server {

Result<std::string> read_small_file(const std::filesystem::path& path) {
  const auto unreadable = [&path](const std::string& cause) {
    return invalid("cannot read {} as uid {}: {}", path.native(), ::geteuid(), cause);
  };
  std::error_code error;
  const bool regular = std::filesystem::is_regular_file(path, error);
  if (!regular) return unreadable(error ? error.message() : "it is not a regular file");
  std::ifstream file(path, std::ios::binary);
  if (!file) return unreadable(std::generic_category().message(errno));

  std::string text(limits::kMaxSettingsFileBytes + 1, '\0');
  file.read(text.data(), std::ssize(text));
  if (file.bad()) return unreadable(std::generic_category().message(errno));
  if (!file.eof())
    return unreadable(fmt::format("it is over {} bytes", limits::kMaxSettingsFileBytes));
  return text.substr(0, static_cast<std::size_t>(file.gcount()));
}

}  // namespace keyleaf::server
