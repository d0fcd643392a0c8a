#include "dataset/file_descriptor.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <vector>

namespace keyleaf::dataset {
namespace {

// A container with a read-only root may have nowhere to write but its user's home.
// NOLINTBEGIN(concurrency-mt-unsafe): nothing here changes the environment.
std::vector<std::string> scratch_directories() {
  for (const char* const name : {"TMPDIR", "TMP", "TEMP", "TEMPDIR"}) {
    const char* const chosen = std::getenv(name);
    if (chosen != nullptr && *chosen != '\0') return {chosen};
  }
  std::vector<std::string> directories{"/tmp", "/var/tmp"};
  if (const char* const home = std::getenv("HOME")) directories.emplace_back(home);
  return directories;
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace

FileDescriptor::~FileDescriptor() {
  if (number_ >= 0) ::close(number_);
}

std::error_code write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return last_error();
    bytes.remove_prefix(static_cast<std::size_t>(written));
  }
  return {};
}

Result<FileDescriptor> open_scratch_file(std::string_view description) {
  std::error_code first_error;
  for (const std::string& directory : scratch_directories()) {
    std::string path = directory + "/keyleaf-XXXXXX";
    if (FileDescriptor file(::mkostemp(path.data(), O_CLOEXEC)); file) {
      ::unlink(path.c_str());
      return file;
    }
    if (!first_error) first_error = last_error();
  }
  return cannot("create", description, first_error);
}

std::unexpected<client::Error> cannot(std::string_view verb, std::string_view name,
                                      std::error_code error) {
  return bad_input(fmt::format("cannot {} {}: {}", verb, name, error.message()));
}

bool await_input(int descriptor, const std::stop_token& stop) {
  constexpr int kPatienceMs = 100;
  pollfd wanted{.fd = descriptor, .events = POLLIN};
  while (!stop.stop_requested()) {
    const int ready = ::poll(&wanted, 1, kPatienceMs);
    if (ready > 0 || (ready < 0 && errno != EINTR)) return true;
  }
  return false;
}

}  // namespace keyleaf::dataset
