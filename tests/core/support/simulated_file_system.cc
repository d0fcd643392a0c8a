#include "core/support/simulated_file_system.h"

#include <algorithm>
#include <random>
#include <utility>

namespace keyleaf::testing {
namespace {

constexpr std::size_t kSectorBytes = 512;
constexpr std::size_t kFileBlockBytes = 4096;

Result<> result_of(Verdict verdict, const FileSystem::Path& path) {
  if (verdict == Verdict::kIoError) {
    return std::unexpected(Error{ErrorCode::kUnavailable, path.string() + ": Input/output error"});
  }
  if (verdict == Verdict::kNoSpace) {
    return std::unexpected(
        Error{ErrorCode::kResourceExhausted, path.string() + ": No space left on device"});
  }
  return {};
}

// The numbers of the blocks that the bytes touch, and of those that they cover: [first, end).
using Blocks = std::pair<std::size_t, std::size_t>;

Blocks touched_by(std::size_t offset, std::size_t size) {
  return {offset / kFileBlockBytes, (offset + size + kFileBlockBytes - 1) / kFileBlockBytes};
}

Blocks covered_by(std::size_t offset, std::size_t size) {
  const std::size_t first = (offset + kFileBlockBytes - 1) / kFileBlockBytes;
  return {first, std::max(first, (offset + size) / kFileBlockBytes)};
}

std::size_t count_among(const std::set<std::size_t>& set, Blocks blocks) {
  return static_cast<std::size_t>(
      std::distance(set.lower_bound(blocks.first), set.lower_bound(blocks.second)));
}

void erase_among(std::set<std::size_t>& set, Blocks blocks) {
  set.erase(set.lower_bound(blocks.first), set.lower_bound(blocks.second));
}

std::unexpected<Error> missing(const FileSystem::Path& path) {
  return std::unexpected(Error{ErrorCode::kNotFound, path.string() + ": No such file"});
}

}  // namespace

class SimulatedFileSystem::OpenFile final : public File {
 public:
  OpenFile(SimulatedFileSystem& system, std::size_t inode, Path path)
      : system_(system), inode_(inode), path_(std::move(path)) {}

  Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override {
    std::size_t size = 0;
    const Result<> result = system_.step(Io::kRead, path_, [&](Verdict verdict) {
      if (count_among(inode().bad_blocks, touched_by(offset, into.size())) > 0) {
        verdict = Verdict::kIoError;
      }
      const std::string& contents = inode().visible;
      if (offset < contents.size()) size = contents.copy(into.data(), into.size(), offset);
      return result_of(verdict, path_);
    });
    if (!result) return std::unexpected(result.error());
    return size;
  }

  Result<> write(std::uint64_t offset, std::string_view bytes) override {
    return system_.step(Io::kWrite, path_, [&](Verdict verdict) {
      const std::size_t filled =
          count_among(inode().holes, touched_by(offset, bytes.size())) * kFileBlockBytes;
      if (filled > system_.room()) return result_of(Verdict::kNoSpace, path_);
      const std::size_t room = system_.room() - filled;
      const std::size_t end = offset + bytes.size();
      if (end - std::min(end, inode().visible.size()) > room) {
        const std::size_t limit = inode().visible.size() + room;
        if (limit > offset) change({offset, std::string(bytes.substr(0, limit - offset))});
        return result_of(Verdict::kNoSpace, path_);
      }
      const std::size_t size = verdict == Verdict::kProceed ? bytes.size() : bytes.size() / 2;
      change({offset, std::string(bytes.substr(0, size))});
      return result_of(verdict, path_);
    });
  }

  Result<> allocate(std::uint64_t length) override {
    return system_.step(Io::kAllocate, path_, [&](Verdict verdict) {
      if (length > inode().size() && length - inode().size() > system_.room()) {
        verdict = Verdict::kNoSpace;
      }
      if (verdict == Verdict::kProceed) inode().allocated = std::max(inode().allocated, length);
      return result_of(verdict, path_);
    });
  }

  bool makes_holes() override {
    const std::scoped_lock lock(system_.mutex_);
    return system_.makes_holes_;
  }

  bool is_in_place() override {
    const std::scoped_lock lock(system_.mutex_);
    const auto name = system_.names_.find(path_);
    return name != system_.names_.end() && name->second == inode_;
  }

  Result<> truncate(std::uint64_t size) override {
    return system_.step(Io::kTruncate, path_, [&](Verdict verdict) {
      if (verdict != Verdict::kProceed) return result_of(verdict, path_);
      Inode& file = inode();
      if (size > file.allocated || size < file.visible.size() || file.allocated == 0) {
        change({size, std::nullopt});
      }
      file.allocated = std::min(file.allocated, size);
      erase_among(file.holes, {size / kFileBlockBytes, file.holes.max_size()});
      return Result<>();
    });
  }

  void discard(std::uint64_t offset, std::uint64_t size) override {
    const std::scoped_lock lock(system_.mutex_);
    const std::size_t end = std::min(offset + size, inode().visible.size());
    if (offset >= end || !system_.makes_holes_) return;
    change({offset, std::string(end - offset, '\0')});
    for (auto [block, last] = covered_by(offset, end - offset); block < last; ++block) {
      inode().holes.insert(block);
    }
  }

  Result<> sync() override {
    return system_.step(Io::kSync, path_, [&](Verdict verdict) {
      for (const Change& unsynced : std::exchange(inode().unsynced, {})) {
        if (verdict == Verdict::kProceed || !unsynced.bytes) apply(unsynced, inode().durable);
      }
      return result_of(verdict, path_);
    });
  }

  Result<std::uint64_t> size() override {
    const std::scoped_lock lock(system_.mutex_);
    return inode().size();
  }

 private:
  Inode& inode() { return system_.inodes_[inode_]; }

  void change(Change made) {
    apply(made, inode().visible);
    if (made.bytes) {
      erase_among(inode().holes, touched_by(made.offset, made.bytes->size()));
      erase_among(inode().bad_blocks, covered_by(made.offset, made.bytes->size()));
    }
    inode().unsynced.push_back(std::move(made));
  }

  SimulatedFileSystem& system_;
  std::size_t inode_;
  Path path_;
};

class SimulatedFileSystem::Lock final : public DirectoryLock {
 public:
  Lock(SimulatedFileSystem& system, Path directory)
      : system_(system), directory_(std::move(directory)) {}

  ~Lock() override {
    const std::scoped_lock lock(system_.mutex_);
    system_.locked_.erase(directory_);
  }

 private:
  SimulatedFileSystem& system_;
  Path directory_;
};

void SimulatedFileSystem::apply(const Change& change, std::string& contents) {
  if (!change.bytes) return contents.resize(change.offset);
  contents.resize(std::max(contents.size(), change.offset + change.bytes->size()));
  contents.replace(change.offset, change.bytes->size(), *change.bytes);
}

void SimulatedFileSystem::apply(const Link& link, Names& names) {
  names.erase(link.removed);
  if (!link.added.empty()) names[link.added] = link.inode;
}

Result<> SimulatedFileSystem::step(Io io, const Path& path,
                                   const std::function<Result<>(Verdict)>& work) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Hook> hook = hook_;
  lock.unlock();
  const Verdict verdict = hook && *hook ? (*hook)(io, path.filename()) : Verdict::kProceed;
  if (verdict == Verdict::kSkip) return {};
  lock.lock();
  return work(verdict);
}

void SimulatedFileSystem::set_hook(Hook hook) {
  const std::scoped_lock lock(mutex_);
  hook_ = std::make_shared<Hook>(std::move(hook));
}

void SimulatedFileSystem::set_capacity(std::size_t bytes) {
  const std::scoped_lock lock(mutex_);
  capacity_ = bytes;
}

void SimulatedFileSystem::set_makes_holes(bool makes_holes) {
  const std::scoped_lock lock(mutex_);
  makes_holes_ = makes_holes;
}

void SimulatedFileSystem::spoil_sector(const Path& path, std::size_t offset) {
  const std::scoped_lock lock(mutex_);
  inodes_[names_.at(path)].bad_blocks.insert(offset / kFileBlockBytes);
}

std::optional<DiskSpace> SimulatedFileSystem::space(const Path& /*directory*/) {
  const std::scoped_lock lock(mutex_);
  return DiskSpace{capacity_, room()};
}

void SimulatedFileSystem::apply_torn(const Change& write, std::string& contents,
                                     std::mt19937_64& random) {
  const std::string bytes = write.bytes.value_or("");
  for (std::size_t at = 0; at < bytes.size(); at += kSectorBytes) {
    const std::size_t size = std::min(kSectorBytes, random() % (2 * kSectorBytes));
    if (random() % 3 != 0) apply({write.offset + at, bytes.substr(at, size)}, contents);
  }
}

std::shared_ptr<SimulatedFileSystem> SimulatedFileSystem::after_power_cut(
    std::uint64_t seed) const {
  std::mt19937_64 random(seed);
  // From losing everything to losing nothing.
  std::bernoulli_distribution survives(static_cast<double>(random() % 5) / 4);
  const std::scoped_lock lock(mutex_);
  Names names = durable_names_;
  for (const Link& link : unsynced_links_) {
    if (survives(random)) apply(link, names);
  }

  auto image = std::make_shared<SimulatedFileSystem>();
  for (const auto& [name, number] : names) {
    std::string contents = inodes_[number].durable;
    std::vector<Change> changes = inodes_[number].unsynced;
    if (random() % 2 == 0) std::ranges::shuffle(changes, random);
    for (const Change& change : changes) {
      if (!survives(random)) continue;
      if (!change.bytes || random() % 2 == 0) {
        apply(change, contents);
      } else {
        apply_torn(change, contents, random);
      }
    }
    image->put(name, std::move(contents));
    Inode& file = image->inodes_.back();
    file.allocated = inodes_[number].allocated;
    for (const std::size_t block : inodes_[number].holes) {
      if ((block + 1) * kFileBlockBytes <= file.visible.size()) file.holes.insert(block);
    }
  }
  image->makes_holes_ = makes_holes_;
  return image;
}

std::shared_ptr<SimulatedFileSystem> SimulatedFileSystem::after_kill() const {
  const std::scoped_lock lock(mutex_);
  auto image = std::make_shared<SimulatedFileSystem>();
  image->makes_holes_ = makes_holes_;
  image->inodes_ = inodes_;
  image->names_ = names_;
  image->durable_names_ = durable_names_;
  image->unsynced_links_ = unsynced_links_;
  return image;
}

std::map<std::string, std::string> SimulatedFileSystem::files() const {
  const std::scoped_lock lock(mutex_);
  std::map<std::string, std::string> files;
  for (const auto& [name, number] : names_) files[name] = inodes_[number].visible;
  return files;
}

void SimulatedFileSystem::put(const Path& path, std::string contents) {
  const std::scoped_lock lock(mutex_);
  const auto [name, added] = names_.emplace(path, inodes_.size());
  if (added) inodes_.emplace_back();
  inodes_[name->second] = {contents, std::move(contents), {}};
  durable_names_[path] = name->second;
}

void SimulatedFileSystem::overwrite(const Path& path, std::string contents) {
  const std::scoped_lock lock(mutex_);
  Inode& file = inodes_[names_.at(path)];
  file.unsynced.clear();
  file.durable = contents;
  file.visible = std::move(contents);
}

void SimulatedFileSystem::lose(const Path& path) {
  const std::scoped_lock lock(mutex_);
  names_.erase(path);
  durable_names_.erase(path);
}

std::size_t SimulatedFileSystem::used_bytes() const {
  std::size_t total = 0;
  for (const auto& [name, number] : names_) {
    total += inodes_[number].size() - inodes_[number].holes.size() * kFileBlockBytes;
  }
  return total;
}

std::size_t SimulatedFileSystem::total_bytes() const {
  const std::scoped_lock lock(mutex_);
  return used_bytes();
}

Result<> SimulatedFileSystem::change_names(Io io, const Path& from, const Path& to) {
  return step(io, to.empty() ? from : to, [&](Verdict verdict) -> Result<> {
    if (verdict != Verdict::kProceed) return result_of(verdict, from);
    if (!from.empty() && !names_.contains(from)) return missing(from);
    if (from.empty()) inodes_.emplace_back();
    const Link link{from, to, from.empty() ? inodes_.size() - 1 : names_.at(from)};
    apply(link, names_);
    unsynced_links_.push_back(link);
    return {};
  });
}

Result<std::unique_ptr<File>> SimulatedFileSystem::open(const Path& path, OpenMode mode) {
  if (mode == OpenMode::kCreate) {
    const Result<> created = change_names(Io::kCreate, {}, path);
    if (!created) return std::unexpected(created.error());
  }
  const std::scoped_lock lock(mutex_);
  if (!names_.contains(path)) return missing(path);
  return std::make_unique<OpenFile>(*this, names_.at(path), path);
}

Result<> SimulatedFileSystem::rename(const Path& from, const Path& to) {
  return change_names(Io::kRename, from, to);
}

Result<> SimulatedFileSystem::remove(const Path& path) {
  return change_names(Io::kRemove, path, {});
}

Result<> SimulatedFileSystem::create_directory(const Path& /*directory*/) { return {}; }

Result<std::vector<std::string>> SimulatedFileSystem::list(const Path& directory) {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> found;
  for (const auto& [name, number] : names_) {
    if (Path(name).parent_path() == directory) found.push_back(Path(name).filename());
  }
  return found;
}

Result<> SimulatedFileSystem::sync_directory(const Path& directory) {
  return step(Io::kSyncDirectory, directory, [&](Verdict verdict) {
    if (verdict == Verdict::kProceed) {
      durable_names_ = names_;
      unsynced_links_.clear();
    }
    return result_of(verdict, directory);
  });
}

Result<std::unique_ptr<DirectoryLock>> SimulatedFileSystem::lock(const Path& directory) {
  const std::scoped_lock lock(mutex_);
  if (!locked_.insert(directory).second) {
    return std::unexpected(
        Error{ErrorCode::kFailedPrecondition, directory.string() + " is in use"});
  }
  return std::make_unique<Lock>(*this, directory);
}

}  // namespace keyleaf::testing
