#include "dataset/input_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

Result<FileDescriptor> spool(const FileDescriptor& pipe, const std::string& name,
                             const InputOptions& options) {
  const std::string copy_name = fmt::format("a temporary copy of {} (see TMPDIR)", name);
  auto copy = open_scratch_file(copy_name);
  if (!copy) return copy;

  std::string buffer(64 * limits::kKiB, '\0');
  for (std::uint64_t total = 0; total <= options.longest_pipe;) {
    if (!await_input(pipe.get(), options.stop)) return interrupted();
    const ssize_t count = ::read(pipe.get(), buffer.data(), buffer.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return cannot("read", name);
    if (count == 0) {
      ::lseek(copy->get(), 0, SEEK_SET);
      return copy;
    }
    const auto error = write_all(copy->get(), {buffer.data(), static_cast<std::size_t>(count)});
    if (error) return cannot("write", copy_name, error);
    total += static_cast<std::uint64_t>(count);
  }
  return bad_input(
      fmt::format("{} is longer than {} MiB, the most that this command takes from a pipe", name,
                  options.longest_pipe / limits::kMiB));
}

bool same_contents(const struct stat& before, const struct stat& now) {
  return before.st_size == now.st_size && before.st_mtim.tv_sec == now.st_mtim.tv_sec &&
         before.st_mtim.tv_nsec == now.st_mtim.tv_nsec;
}

}  // namespace

Result<InputFile> InputFile::open(const std::string& path, const InputOptions& options) {
  const bool standard = path == "-";
  std::string name = standard ? "standard input" : path;
  FileDescriptor file(standard ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status{};
  if (!file || ::fstat(file.get(), &status) != 0) return cannot("open", name);
  if (S_ISREG(status.st_mode)) return InputFile(std::move(name), std::move(file), options.stop);

  auto copy = spool(file, name, options);
  if (!copy) return std::unexpected(copy.error());
  return InputFile(std::move(name), std::move(*copy), options.stop);
}

InputFile::InputFile(std::string name, FileDescriptor file, std::stop_token stop)
    : name_(std::move(name)),
      file_(std::move(file)),
      stop_(std::move(stop)),
      start_(::lseek(file_.get(), 0, SEEK_CUR)) {
  ::fstat(file_.get(), &opened_);
}

Result<std::size_t> InputFile::read_at(std::uint64_t offset, std::span<char> buffer) const {
  if (stop_.stop_requested()) return interrupted();
  last_offset_ = offset;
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
