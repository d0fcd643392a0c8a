#include "core/support/simulated_file_system.h"

#include <algorithm>
#include <random>
#include <utility>

namespace keyleaf::testing {
namespace {

constexpr std::size_t kSectorBytes = 512;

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
      const std::string& contents = inode().visible;
      if (offset < contents.size()) size = contents.copy(into.data(), into.size(), offset);
      return result_of(verdict, path_);
    });
    if (!result) return std::unexpected(result.error());
    return size;
  }

  Result<> write(std::uint64_t offset, std::string_view bytes) override {
    return system_.step(Io::kWrite, path_, [&](Verdict verdict) {
      const std::size_t room =
          system_.capacity_ - std::min(system_.capacity_, system_.visible_bytes());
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

  Result<> truncate(std::uint64_t size) override {
    return system_.step(Io::kTruncate, path_, [&](Verdict verdict) {
      if (verdict == Verdict::kProceed) change({size, std::nullopt});
      return result_of(verdict, path_);
    });
  }

  void discard(std::uint64_t offset, std::uint64_t size) override {
    const std::scoped_lock lock(system_.mutex_);
    const std::size_t end = std::min(offset + size, inode().visible.size());
    if (offset < end) change({offset, std::string(end - offset, '\0')});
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
    return inode().visible.size();
  }

 private:
  Inode& inode() { return system_.inodes_[inode_]; }

  void change(Change made) {
    apply(made, inode().visible);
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
        continue;
      }
      // Torn: some sectors arrive, and those perhaps only in part.
      for (std::size_t at = 0; at < change.bytes->size(); at += kSectorBytes) {
        const std::size_t size = std::min(kSectorBytes, random() % (2 * kSectorBytes));
        if (random() % 3 != 0)
          apply({change.offset + at, change.bytes->substr(at, size)}, contents);
      }
    }
    image->put(name, std::move(contents));
  }
  return image;
}

std::shared_ptr<SimulatedFileSystem> SimulatedFileSystem::after_kill() const {
  const std::scoped_lock lock(mutex_);
  auto image = std::make_shared<SimulatedFileSystem>();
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

void SimulatedFileSystem::lose(const Path& path) {
  const std::scoped_lock lock(mutex_);
  names_.erase(path);
  durable_names_.erase(path);
}

std::size_t SimulatedFileSystem::visible_bytes() const {
  std::size_t total = 0;
  for (const auto& [name, number] : names_) total += inodes_[number].visible.size();
  return total;
}

std::size_t SimulatedFileSystem::total_bytes() const {
  const std::scoped_lock lock(mutex_);
  return visible_bytes();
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
