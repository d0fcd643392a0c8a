// All of the engine's file access. Tests replace it to stall, fail and lose writes.
//
// A full disk is kResourceExhausted, a missing file kNotFound, any other failure kUnavailable.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/error.h"

namespace keyleaf {

// Safe to use from several threads at once.
class File {
 public:
  virtual ~File() = default;

  // Returns the number of bytes read, which is short only at the end of the file.
  virtual Result<std::size_t> read(std::uint64_t offset, std::span<char> into) = 0;
  // A failed write may have written any part of the bytes.
  virtual Result<> write(std::uint64_t offset, std::string_view bytes) = 0;
  virtual Result<> truncate(std::uint64_t size) = 0;
  // Says that these bytes will not be read before they are written again, so that their space can
  // go back to the file system. It is only advice.
  virtual void discard(std::uint64_t /*offset*/, std::uint64_t /*size*/) {}
  // Makes the contents and the size durable. After a failure, nothing is known about the writes
  // since the last success, and a later success says nothing about them.
  virtual Result<> sync() = 0;
  virtual Result<std::uint64_t> size() = 0;

  // Like read(), but from the disk itself where the system's cache can be bypassed.
  virtual Result<std::size_t> read_uncached(std::uint64_t offset, std::span<char> into) {
    return read(offset, into);
  }
  // Makes the file at least this long, and sets the disk's space aside for all of it. A failure
  // may leave it longer than it was. Unless overridden, it appends zeros.
  virtual Result<> allocate(std::uint64_t length);
  // Whether discard() gives space back, as far as is known.
  virtual bool makes_holes() { return false; }
  // False once the file has been deleted, or another has taken its name.
  virtual bool is_in_place() { return true; }
  // Sends what has been written on its way to the disk, without waiting. It is only advice.
  virtual void start_writeback() {}
};

// Holds a directory until destroyed, or until the process ends.
class DirectoryLock {
 public:
  virtual ~DirectoryLock() = default;
};

enum class OpenMode : std::uint8_t {
  kRead,
  kReadWrite,
  kCreate,  // Empty, whether or not the file existed.
};

struct DiskSpace {
  std::uint64_t capacity_bytes = 0;
  std::uint64_t available_bytes = 0;
};

class FileSystem {
 public:
  using Path = std::filesystem::path;

  virtual ~FileSystem() = default;

  virtual Result<std::unique_ptr<File>> open(const Path& path, OpenMode mode) = 0;
  virtual Result<> rename(const Path& from, const Path& to) = 0;
  // A file, or an empty directory.
  virtual Result<> remove(const Path& path) = 0;
  // Creates the directory and its parents, durably, unless they exist.
  virtual Result<> create_directory(const Path& directory) = 0;
  // The names in a directory, in no order.
  virtual Result<std::vector<std::string>> list(const Path& directory) = 0;
  // Makes the creations, renames and removals in a directory durable.
  virtual Result<> sync_directory(const Path& directory) = 0;
  // Fails with kFailedPrecondition if anyone holds the directory, in this process or another.
  virtual Result<std::unique_ptr<DirectoryLock>> lock(const Path& directory) = 0;
  // Of the disk that holds the directory, if that is known.
  virtual std::optional<DiskSpace> space(const Path& /*directory*/) { return std::nullopt; }
};

// The real one. What it creates is private to the owner.
std::shared_ptr<FileSystem> posix_file_system();

}  // namespace keyleaf
