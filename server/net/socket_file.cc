#include "server/net/socket_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>

#include "server/failure.h"

namespace keyleaf::server {
namespace {

namespace fs = std::filesystem;

bool is_abandoned(const fs::path& socket) {
  sockaddr_un address{.sun_family = AF_UNIX};
  socket.native().copy(address.sun_path, sizeof(address.sun_path) - 1);
  const int probe = ::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (probe < 0) return false;
  const bool refused =
      ::connect(probe, reinterpret_cast<sockaddr*>(&address), sizeof(address)) < 0 &&
      errno == ECONNREFUSED;
  ::close(probe);
  return refused;
}

Failure in_use() {
  return fail(ErrorCode::kFailedPrecondition,
              "the socket is in use; stop its server or choose another path");
}

}  // namespace

Result<std::unique_ptr<SocketFile>> SocketFile::claim(const fs::path& path) {
  std::error_code ignored;  // Whatever is wrong with the path, opening or binding will report.
  const fs::file_status status = fs::symlink_status(path, ignored);
  if (fs::exists(status) && !fs::is_socket(status)) {
    return fail(ErrorCode::kFailedPrecondition, "the path exists and is not a socket");
  }

  const std::string lock_path = path.native() + ".lock";
  const int lock = ::open(lock_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
  if (lock < 0) {
    const std::string cause = std::generic_category().message(errno);
    return fail(ErrorCode::kUnavailable, "cannot open {} as user {}: {}", lock_path, ::geteuid(),
                cause);
  }
  std::unique_ptr<SocketFile> file(new SocketFile(lock));
  if (::flock(lock, LOCK_EX | LOCK_NB) < 0) return in_use();
  if (fs::is_socket(path, ignored)) {
    if (!is_abandoned(path)) return in_use();
    ::unlink(path.c_str());
  }
  file->claimed_ = path;
  return file;
}

SocketFile::~SocketFile() {
  if (!claimed_.empty()) ::unlink(claimed_.c_str());
  ::close(lock_);
}

}  // namespace keyleaf::server
