#include "dataset/input_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

Result<FileDescriptor> spool(const FileDescriptor& pipe, const std::string& name) {
  const std::string copy_name = fmt::format("a temporary copy of {} (see TMPDIR)", name);
  std::error_code error;
  std::string path = std::filesystem::temp_directory_path(error) / "keyleaf-XXXXXX";
  if (error) return cannot("create", copy_name, error);
  FileDescriptor copy(::mkostemp(path.data(), O_CLOEXEC));
  if (!copy) return cannot("create", copy_name);
  ::unlink(path.c_str());

  std::string buffer(64 * limits::kKiB, '\0');
  for (std::uint64_t total = 0; total <= limits::kMaxSpoolBytes;) {
    const ssize_t count = ::read(pipe.get(), buffer.data(), buffer.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return cannot("read", name);
    if (count == 0) {
      ::lseek(copy.get(), 0, SEEK_SET);
      return copy;
    }
    error = write_all(copy.get(), {buffer.data(), static_cast<std::size_t>(count)});
    if (error) return cannot("write", copy_name, error);
    total += static_cast<std::uint64_t>(count);
  }
  return bad_input(fmt::format("{} is longer than {} MiB (save it to a file and name that)", name,
                               limits::kMaxSpoolBytes / limits::kMiB));
}

bool same_contents(const struct stat& before, const struct stat& now) {
  return before.st_size == now.st_size && before.st_mtim.tv_sec == now.st_mtim.tv_sec &&
         before.st_mtim.tv_nsec == now.st_mtim.tv_nsec;
}

}  // namespace

Result<InputFile> InputFile::open(const std::string& path) {
  const bool standard = path == "-";
  std::string name = standard ? "standard input" : path;
  FileDescriptor file(standard ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status{};
  if (!file || ::fstat(file.get(), &status) != 0) return cannot("open", name);
  if (S_ISREG(status.st_mode)) return InputFile(std::move(name), std::move(file));

  auto copy = spool(file, name);
  if (!copy) return std::unexpected(copy.error());
  return InputFile(std::move(name), std::move(*copy));
}

InputFile::InputFile(std::string name, FileDescriptor file)
    : name_(std::move(name)), file_(std::move(file)), start_(::lseek(file_.get(), 0, SEEK_CUR)) {
  ::fstat(file_.get(), &opened_);
}

Result<std::size_t> InputFile::read_at(std::uint64_t offset, std::span<char> buffer) const {
  const ssize_t count =
      ::pread(file_.get(), buffer.data(), buffer.size(), start_ + static_cast<off_t>(offset));
  struct stat now{};
  if (count < 0 || ::fstat(file_.get(), &now) != 0) return cannot("read", "the file");
  if (!same_contents(opened_, now)) {
    return bad_input("the file changed while it was being read (wait until it is complete)");
  }
  return static_cast<std::size_t>(count);
}

}  // namespace keyleaf::dataset
