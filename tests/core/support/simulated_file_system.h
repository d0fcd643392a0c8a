// A file system in memory that keeps only the promises that a real one makes. In a power cut, each
// unsynced write may be lost, reordered or torn, and each unsynced directory change may be lost.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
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
  kAllocate,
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
  // Writes that would take total_bytes() past this fail with ENOSPC. Images of the disk have no
  // limit until they are given one.
  void set_capacity(std::size_t bytes);
  // Whether File::discard() frees space, as it does at first.
  void set_makes_holes(bool makes_holes);
  // The 4 KiB at the offset cannot be read until they are written whole, also in a killed image.
  void spoil_sector(const Path& path, std::size_t offset);

  // What a power cut at this moment might leave.
  std::shared_ptr<SimulatedFileSystem> after_power_cut(std::uint64_t seed) const;
  // What killing the process would leave: everything, synced or not, and no locks.
  std::shared_ptr<SimulatedFileSystem> after_kill() const;

  // For looking at files, and damaging them. A path is a directory and a name.
  std::map<std::string, std::string> files() const;
  void put(const Path& path, std::string contents);
  // Like put(), but leaves the holes and the bad sectors as they are.
  void overwrite(const Path& path, std::string contents);
  // Durably, though whoever has it open goes on using it.
  void lose(const Path& path);
  // That the files take, which leaves out their holes.
  std::size_t total_bytes() const;

  Result<std::unique_ptr<File>> open(const Path& path, OpenMode mode) override;
  Result<> rename(const Path& from, const Path& to) override;
  Result<> remove(const Path& path) override;
  Result<> create_directory(const Path& directory) override;
  Result<std::vector<std::string>> list(const Path& directory) override;
  Result<> sync_directory(const Path& directory) override;
  Result<std::unique_ptr<DirectoryLock>> lock(const Path& directory) override;
  std::optional<DiskSpace> space(const Path& directory) override;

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
    // A length that is set aside, and not stored. It and the holes are durable at once.
    std::size_t allocated = 0;
    std::set<std::size_t> holes;  // By block.
    std::set<std::size_t> bad_blocks;

    std::size_t size() const { return std::max(visible.size(), allocated); }
  };

  // Atomically removes one name and adds another. Either may be empty.
  struct Link {
    std::string removed;
    std::string added;
    std::size_t inode;
  };

  using Names = std::map<std::string, std::size_t>;

  static void apply(const Change& change, std::string& contents);
  // Some sectors arrive, and those perhaps only in part.
  static void apply_torn(const Change& write, std::string& contents, std::mt19937_64& random);
  static void apply(const Link& link, Names& names);
  Result<> step(Io io, const Path& path, const std::function<Result<>(Verdict)>& work);
  Result<> change_names(Io io, const Path& from, const Path& to);
  std::size_t used_bytes() const;
  std::size_t room() const { return capacity_ - std::min(capacity_, used_bytes()); }

  mutable std::mutex mutex_;
  std::shared_ptr<Hook> hook_;
  std::size_t capacity_ = std::numeric_limits<std::size_t>::max();
  bool makes_holes_ = true;
  std::vector<Inode> inodes_;
  Names names_;
  Names durable_names_;
  std::vector<Link> unsynced_links_;
  std::set<Path> locked_;
};

}  // namespace keyleaf::testing
