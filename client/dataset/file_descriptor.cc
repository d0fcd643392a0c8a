#include "dataset/file_descriptor.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

namespace keyleaf::dataset {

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
  std::error_code error;
  std::string path = std::filesystem::temp_directory_path(error) / "keyleaf-XXXXXX";
  if (error) return cannot("create", description, error);
  FileDescriptor file(::mkostemp(path.data(), O_CLOEXEC));
  if (!file) return cannot("create", description);
  ::unlink(path.c_str());
  return file;
}

std::unexpected<client::Error> cannot(std::string_view verb, std::string_view name,
                                      std::error_code error) {
  return bad_input(fmt::format("cannot {} {}: {}", verb, name, error.message()));
}

}  // namespace keyleaf::dataset
