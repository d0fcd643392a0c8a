#include "dataset/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <random>

#include "dataset/file_descriptor.h"

namespace keyleaf::dataset {
namespace {

namespace fs = std::filesystem;

Result<> fill(const FileDescriptor& file, const std::string& name, const ByteProducer& produce) {
  return produce([&](std::string_view bytes) -> Result<> {
    if (const auto error = write_all(file.get(), bytes)) return cannot("write", name, error);
    return {};
  });
}

// Where the file system allows, the draft has no name until it is complete, so that even a killed
// process leaves nothing behind.
Result<> write_draft(const fs::path& draft, const std::string& name, mode_t mode,
                     const ByteProducer& produce) {
  FileDescriptor file(::open(draft.parent_path().c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, mode));
  const std::string handle = fmt::format("/proc/self/fd/{}", file.get());
  const bool nameless = file && ::access(handle.c_str(), F_OK) == 0;
  if (!nameless) {
    file = FileDescriptor(::open(draft.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode));
  }
  if (!file) return cannot("create", name);
  if (Result<> filled = fill(file, name, produce); !filled) return filled;
  if (::fsync(file.get()) != 0) return cannot("write", name);
  if (nameless &&
      ::linkat(AT_FDCWD, handle.c_str(), AT_FDCWD, draft.c_str(), AT_SYMLINK_FOLLOW) != 0) {
    return cannot("create", name);
  }
  return {};
}

Result<> publish(const fs::path& draft, const fs::path& target, const std::string& name) {
  if (std::rename(draft.c_str(), target.c_str()) != 0) return cannot("create", name);
  const FileDescriptor directory(::open(target.parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  if (!directory || ::fsync(directory.get()) != 0) return cannot("sync the directory of", name);
  return {};
}

}  // namespace

Result<> write_whole_file(const std::string& path, mode_t mode, const ByteProducer& produce) {
  std::error_code error;
  if (const auto status = fs::status(path, error); exists(status) && !is_regular_file(status)) {
    const FileDescriptor file(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
    if (!file) return cannot("write", path);
    return fill(file, path, produce);
  }

  // Following links first replaces the file that they lead to, and keeps them.
  fs::path target = fs::absolute(path, error);
  if (!error) target = fs::weakly_canonical(target, error);
  if (error) return cannot("create", path, error);
  const fs::path draft =
      target.parent_path() / fmt::format(".keyleaf-{:08x}.part", std::random_device()());
  Result<> done = write_draft(draft, path, mode, produce);
  if (done) done = publish(draft, target, path);
  if (!done) fs::remove(draft, error);
  return done;
}

}  // namespace keyleaf::dataset
