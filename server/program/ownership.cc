#include "server/program/ownership.h"

#include <fmt/core.h>
#include <linux/securebits.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/program/logging.h"

namespace keyleaf::server {
namespace {

// Unlike a chown() afterwards, this leaves nothing of root's when the program is killed half way.
bool set_file_system_ids(uid_t user, gid_t group) {
  // Otherwise the change would cost root's right to read the backup, or to reach the directory.
  const int bits = ::prctl(PR_GET_SECUREBITS);
  if (::prctl(PR_SET_SECUREBITS, bits | SECBIT_NO_SETUID_FIXUP) != 0) return false;
  ::setfsgid(group);
  ::setfsuid(user);
  // It reports no error, only the id from before.
  return static_cast<uid_t>(::setfsuid(user)) == user;
}

}  // namespace

void create_files_as_owner_of(const std::filesystem::path& directory) {
  if (::geteuid() != 0) return;
  std::filesystem::path existing = "." / directory;
  struct stat status{};
  while (::stat(existing.c_str(), &status) != 0) {
    if (!existing.has_relative_path()) return;
    existing = existing.parent_path();
  }
  if (status.st_uid == 0 || set_file_system_ids(status.st_uid, status.st_gid)) return;
  log(Severity::kWarning,
      fmt::format("new files in {0} will be root's, and not those of its owner; run as uid {1}, or "
                  "afterwards run chown -R {1}:{2} {0}",
                  directory.native(), status.st_uid, status.st_gid));
}

}  // namespace keyleaf::server
