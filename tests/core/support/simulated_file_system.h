// A file system in memory that keeps only the promises that a real one makes. In a power cut, each
// unsynced write may be lost, reordered or torn, and each unsynced directory change may be lost.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "keyleaf/file_system.h"

namespace keyleaf::testing {

enum class Io : std::uint8_t {
  kRead,
  kWrite,
  kTruncate,
  kSync,
  kCreate,
  kRename,
  kRemove,
  kSyncDirectory,
};

enum class Verdict : std::uint8_t {
  kProceed,
  kSkip,     // Reports success, and does nothing.
  kIoError,  // EIO. A write gets halfway. A sync forgets its writes, though they stay readable.
  kNoSpace,  // ENOSPC, with the same effects.
};

class SimulatedFileSystem final : public FileSystem {
 public:
  // Runs before each step, outside the file system's lock, so it may block or take an image.
  using Hook = std::function<Verdict(Io, const std::string& file_name)>;

  void set_hook(Hook hook);
  // Writes that would take the files' total size past this fail with ENOSPC.
  void set_capacity(std::size_t bytes);

  // What a power cut at this moment might leave.
  std::shared_ptr<SimulatedFileSystem> after_power_cut(std::uint64_t seed) const;
  // What killing the process would leave: everything, synced or not, and no locks.
  std::shared_ptr<SimulatedFileSystem> after_kill() const;

  // For looking at files, and damaging them. A path is a directory and a name.
  std::map<std::string, std::string> files() const;
  void put(const Path& path, std::string contents);
  // Durably, though whoever has it open goes on using it.
  void lose(const Path& path);
  std::size_t total_bytes() const;

  Result<std::unique_ptr<File>> open(const Path& path, OpenMode mode) override;
  Result<> rename(const Path& from, const Path& to) override;
  Result<> remove(const Path& path) override;
  Result<> create_directory(const Path& directory) override;
  Result<std::vector<std::string>> list(const Path& directory) override;
  Result<> sync_directory(const Path& directory) override;
  Result<std::unique_ptr<DirectoryLock>> lock(const Path& directory) override;

 private:
  class OpenFile;
  class Lock;

  // A write, or without bytes a truncation to the offset.
  struct Change {
    std::uint64_t offset;
    std::optional<std::string> bytes;
  };

  struct Inode {
    std::string visible;
    std::string durable;
    std::vector<Change> unsynced;
  };

  // Atomically removes one name and adds another. Either may be empty.
  struct Link {
    std::string removed;
    std::string added;
    std::size_t inode;
  };

  using Names = std::map<std::string, std::size_t>;

  static void apply(const Change& change, std::string& contents);
  static void apply(const Link& link, Names& names);
  Result<> step(Io io, const Path& path, const std::function<Result<>(Verdict)>& work);
  Result<> change_names(Io io, const Path& from, const Path& to);
  std::size_t visible_bytes() const;

  mutable std::mutex mutex_;
  std::shared_ptr<Hook> hook_;
  std::size_t capacity_ = std::numeric_limits<std::size_t>::max();
  std::vector<Inode> inodes_;
  Names names_;
  Names durable_names_;
  std::vector<Link> unsynced_links_;
  std::set<Path> locked_;
};

}  // namespace keyleaf::testing
