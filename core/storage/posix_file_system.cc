#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <ranges>
#include <system_error>
#include <utility>

#include "keyleaf/file_system.h"
#include "storage/fault.h"

namespace keyleaf {
namespace {

using Path = FileSystem::Path;

std::unexpected<Error> failure(std::string_view verb, const Path& path, int cause = errno) {
  Error error{ErrorCode::kUnavailable, fmt::format("cannot {} {}: {}", verb, path.string(),
                                                   std::generic_category().message(cause))};
  if (cause == ENOSPC || cause == EDQUOT || cause == EFBIG) {
    error.code = ErrorCode::kResourceExhausted;
  } else if (cause == ENOENT) {
    error.code = ErrorCode::kNotFound;
  } else if (cause == EACCES || cause == EPERM || cause == EROFS) {
    error.message += fmt::format(" (running as uid {})", ::geteuid());
  }
  return std::unexpected(std::move(error));
}

class PosixFile final : public File, public DirectoryLock {
 public:
  static Result<std::unique_ptr<PosixFile>> open(const Path& path, int flags) {
    const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (descriptor < 0) return failure((flags & O_CREAT) != 0 ? "create" : "open", path);
    return std::make_unique<PosixFile>(descriptor, path);
  }

  PosixFile(int descriptor, Path path) : descriptor_(descriptor), path_(std::move(path)) {}
  PosixFile(const PosixFile&) = delete;
  PosixFile& operator=(const PosixFile&) = delete;
  ~PosixFile() override { ::close(descriptor_); }

  int descriptor() const { return descriptor_; }

  Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override {
    std::size_t done = 0;
    while (done < into.size()) {
      const ssize_t count = ::pread(descriptor_, into.data() + done, into.size() - done,
                                    static_cast<off_t>(offset + done));
      if (count == 0) break;
      if (count > 0) done += static_cast<std::size_t>(count);
      if (count < 0 && errno != EINTR) return failure("read", path_);
    }
    return done;
  }

  Result<> write(std::uint64_t offset, std::string_view bytes) override {
    for (std::size_t done = 0; done < bytes.size();) {
      const ssize_t count = ::pwrite(descriptor_, bytes.data() + done, bytes.size() - done,
                                     static_cast<off_t>(offset + done));
      if (count > 0) done += static_cast<std::size_t>(count);
      if (count < 0 && errno != EINTR) return failure("write", path_);
    }
    return {};
  }

  Result<> truncate(std::uint64_t size) override {
    if (::ftruncate(descriptor_, static_cast<off_t>(size)) != 0) return failure("truncate", path_);
    return {};
  }

  void discard(std::uint64_t offset, std::uint64_t size) override {
    ::fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                static_cast<off_t>(size));
  }

  Result<> sync() override {
    if (::fdatasync(descriptor_) != 0) return failure("sync", path_);
    return {};
  }

  Result<std::uint64_t> size() override {
    struct stat status{};
    if (::fstat(descriptor_, &status) != 0) return failure("measure", path_);
    return static_cast<std::uint64_t>(status.st_size);
  }

 private:
  int descriptor_;
  Path path_;
};

class PosixFileSystem final : public FileSystem {
 public:
  Result<std::unique_ptr<File>> open(const Path& path, OpenMode mode) override {
    if (mode == OpenMode::kRead) return PosixFile::open(path, O_RDONLY);
    return PosixFile::open(path, mode == OpenMode::kCreate ? O_RDWR | O_CREAT | O_TRUNC : O_RDWR);
  }

  Result<> rename(const Path& from, const Path& to) override {
    if (::rename(from.c_str(), to.c_str()) != 0) return failure("rename", from);
    return {};
  }

  Result<> remove(const Path& path) override {
    if (::remove(path.c_str()) != 0) return failure("remove", path);
    return {};
  }

  Result<> create_directory(const Path& directory) override {
    Path parent = ".";
    for (const Path& name : directory) {
      const Path path = (parent / name).lexically_normal();
      if (::access(path.c_str(), F_OK) != 0) {
        if (::mkdir(path.c_str(), S_IRWXU) != 0 && errno != EEXIST) return failure("create", path);
        if (auto synced = sync_directory(parent); !synced) return synced;
      }
      parent = path;
    }
    return {};
  }

  Result<std::vector<std::string>> list(const Path& directory) override {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(directory, error), end; !error && entry != end;
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    if (error) return failure("list", directory, error.value());
    return names;
  }

  Result<> sync_directory(const Path& directory) override {
    const auto opened = PosixFile::open(directory, O_RDONLY | O_DIRECTORY);
    if (!opened) return std::unexpected(opened.error());
    if (::fsync((*opened)->descriptor()) != 0) return failure("sync", directory);
    return {};
  }

  // flock() belongs to the descriptor. An fcntl() lock belongs to the process, and would be lost
  // when a failed second attempt closed its own descriptor.
  Result<std::unique_ptr<DirectoryLock>> lock(const Path& directory) override {
    auto opened = PosixFile::open(directory, O_RDONLY | O_DIRECTORY);
    if (!opened || ::flock((*opened)->descriptor(), LOCK_EX | LOCK_NB) == 0) return opened;
    if (errno != EWOULDBLOCK) return failure("lock", directory);
    return std::unexpected(
        Error{ErrorCode::kFailedPrecondition,
              fmt::format("{} is in use by another Keyleaf (stop it, or use another directory)",
                          directory.string())});
  }
};

}  // namespace

std::shared_ptr<FileSystem> posix_file_system() { return std::make_shared<PosixFileSystem>(); }

}  // namespace keyleaf
