#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <ranges>
#include <system_error>
#include <utility>

#include "keyleaf/file_system.h"
#include "storage/fault.h"

namespace keyleaf {
namespace {

using Path = FileSystem::Path;

// It serves lock() alone, so list() leaves it out.
constexpr std::string_view kLockFile = "lock";
// What O_DIRECT asks of offsets, sizes and addresses on any common disk.
constexpr std::size_t kDirectAlignment = 4096;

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

class PosixFile final : public File {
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
    const int status = ::fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                   static_cast<off_t>(offset), static_cast<off_t>(size));
    if (status != 0 && errno == EOPNOTSUPP) makes_holes_ = false;
  }

  bool makes_holes() override { return makes_holes_; }

  // It must not wait: that would take the report of a failure away from the next sync.
  void start_writeback() override { ::sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE); }

  Result<> sync() override {
    if (::fdatasync(descriptor_) != 0) return failure("sync", path_);
    return {};
  }

  Result<std::uint64_t> size() override {
    struct stat status{};
    if (::fstat(descriptor_, &status) != 0) return failure("measure", path_);
    return static_cast<std::uint64_t>(status.st_size);
  }

  // EINVAL means that this file system has no direct reads, or none of this alignment.
  Result<std::size_t> read_uncached(std::uint64_t offset, std::span<char> into) override {
    const auto direct = open(path_, O_RDONLY | O_DIRECT);
    if (!direct || !is_in_place()) return read(offset, into);
    std::string buffer(into.size() + kDirectAlignment, '\0');
    void* aligned = buffer.data();
    std::size_t room = buffer.size();
    std::align(kDirectAlignment, into.size(), aligned, room);
    const ssize_t count =
        ::pread((*direct)->descriptor(), aligned, into.size(), static_cast<off_t>(offset));
    if (count < 0 && errno != EINVAL && errno != EINTR) return failure("read", path_);
    if (std::cmp_not_equal(count, into.size())) return read(offset, into);
    std::copy_n(static_cast<const char*>(aligned), into.size(), into.data());
    return into.size();
  }

  // Only what is missing: XFS wants room for the whole range, even if the file has that already.
  Result<> allocate(std::uint64_t length) override {
    constexpr off_t kStatBlockBytes = 512;
    struct stat status{};
    if (::fstat(descriptor_, &status) != 0) return failure("measure", path_);
    const off_t start = status.st_blocks * kStatBlockBytes >= status.st_size ? status.st_size : 0;
    const auto end = static_cast<off_t>(length);
    while (start < end && ::fallocate(descriptor_, 0, start, end - start) != 0) {
      if (errno == EOPNOTSUPP) return File::allocate(length);
      if (errno != EINTR) return failure("extend", path_);
    }
    return {};
  }

  bool is_in_place() override {
    struct stat opened{};
    struct stat named{};
    if (::fstat(descriptor_, &opened) != 0) return true;
    if (::stat(path_.c_str(), &named) != 0) return errno != ENOENT && errno != ENOTDIR;
    return opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
  }

 private:
  int descriptor_;
  Path path_;
  std::atomic<bool> makes_holes_ = true;
};

struct PosixLock final : DirectoryLock {
  // flock() belongs to the descriptor. An fcntl() lock belongs to the process, and would be lost
  // when a failed second attempt closed its own descriptor.
  Result<> take(std::unique_ptr<PosixFile> file, const Path& directory) {
    if (::flock(held.emplace_back(std::move(file))->descriptor(), LOCK_EX | LOCK_NB) == 0)
      return {};
    if (errno != EWOULDBLOCK) return failure("lock", directory);
    return std::unexpected(
        Error{ErrorCode::kFailedPrecondition,
              fmt::format("{} is in use by another Keyleaf (stop it, or use another directory)",
                          directory.string())});
  }

  std::vector<std::unique_ptr<PosixFile>> held;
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
      if (entry->path().filename() != kLockFile) names.push_back(entry->path().filename());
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

  // Only a file's lock reaches the other hosts of a network file system, and only the directory's
  // keeps out Keyleaf 0.1. Where the file cannot be made, as on a read-only disk, that must do.
  Result<std::unique_ptr<DirectoryLock>> lock(const Path& directory) override {
    return capture([&]() -> std::unique_ptr<DirectoryLock> {
      auto lock = std::make_unique<PosixLock>();
      unwrap(lock->take(unwrap(PosixFile::open(directory, O_RDONLY | O_DIRECTORY)), directory));
      if (auto file = PosixFile::open(directory / kLockFile, O_RDWR | O_CREAT | O_NOFOLLOW)) {
        unwrap(lock->take(std::move(*file), directory));
      }
      return lock;
    });
  }

  // A limit on the size of files makes a disk seem small.
  std::optional<DiskSpace> space(const Path& directory) override {
    struct statvfs disk{};
    if (::statvfs(directory.c_str(), &disk) != 0 || disk.f_blocks == 0) return std::nullopt;
    rlimit file_size{RLIM_INFINITY, RLIM_INFINITY};
    ::getrlimit(RLIMIT_FSIZE, &file_size);
    const auto bytes = [&](std::uint64_t blocks) {
      return std::min<std::uint64_t>(blocks * disk.f_frsize, file_size.rlim_cur);
    };
    return DiskSpace{bytes(disk.f_blocks), bytes(disk.f_bavail)};
  }
};

}  // namespace

std::shared_ptr<FileSystem> posix_file_system() { return std::make_shared<PosixFileSystem>(); }

}  // namespace keyleaf
