#include "storage/files/reserve.h"

#include <algorithm>

#include "keyleaf/limits.h"

namespace keyleaf::storage {
namespace {

constexpr std::uint64_t kDiskBlockBytes = 4 * limits::kKiB;

template <typename Step>
auto with_room(Reserve& reserve, std::uint64_t bytes, Step step) {
  while (true) {
    auto result = step();
    const bool is_full = !result && result.error().code == ErrorCode::kResourceExhausted;
    if (!is_full || !reserve.release(bytes)) return result;
    bytes = 2 * bytes + kDiskBlockBytes;
  }
}

class DrawingFile final : public File {
 public:
  DrawingFile(std::shared_ptr<Reserve> reserve, std::unique_ptr<File> file)
      : reserve_(std::move(reserve)), file_(std::move(file)) {}

  Result<> write(std::uint64_t offset, std::string_view bytes) override {
    return with_room(*reserve_, bytes.size(), [&] { return file_->write(offset, bytes); });
  }

  Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override {
    return file_->read(offset, into);
  }
  Result<std::size_t> read_uncached(std::uint64_t offset, std::span<char> into) override {
    return file_->read_uncached(offset, into);
  }
  Result<> truncate(std::uint64_t size) override { return file_->truncate(size); }
  void discard(std::uint64_t offset, std::uint64_t size) override { file_->discard(offset, size); }
  void start_writeback() override { file_->start_writeback(); }
  Result<> sync() override { return file_->sync(); }
  Result<std::uint64_t> size() override { return file_->size(); }
  bool makes_holes() override { return file_->makes_holes(); }
  bool is_in_place() override { return file_->is_in_place(); }

 private:
  std::shared_ptr<Reserve> reserve_;
  std::unique_ptr<File> file_;
};

class DrawingFileSystem final : public FileSystem {
 public:
  explicit DrawingFileSystem(std::shared_ptr<Reserve> reserve)
      : reserve_(std::move(reserve)), real_(*reserve_->file_system()) {}

  Result<std::unique_ptr<File>> open(const Path& path, OpenMode mode) override {
    auto file = with_room(*reserve_, 0, [&] { return real_.open(path, mode); });
    if (!file) return file;
    return std::make_unique<DrawingFile>(reserve_, std::move(*file));
  }
  Result<> rename(const Path& from, const Path& to) override {
    return with_room(*reserve_, 0, [&] { return real_.rename(from, to); });
  }

  Result<> remove(const Path& path) override { return real_.remove(path); }
  Result<> create_directory(const Path& path) override { return real_.create_directory(path); }
  Result<std::vector<std::string>> list(const Path& path) override { return real_.list(path); }
  Result<> sync_directory(const Path& path) override { return real_.sync_directory(path); }
  Result<std::unique_ptr<DirectoryLock>> lock(const Path& path) override {
    return real_.lock(path);
  }
  std::optional<DiskSpace> space(const Path& path) override { return real_.space(path); }

 private:
  std::shared_ptr<Reserve> reserve_;
  FileSystem& real_;
};

}  // namespace

void Reserve::refresh() {
  const std::scoped_lock lock(mutex_);
  if (file_) size_ = file_->size().value_or(0);
}

void Reserve::reopen() {
  const std::scoped_lock lock(mutex_);
  measure();
}

void Reserve::measure() {
  if (file_ && file_->is_in_place()) {
    size_ = file_->size().value_or(0);
    return;
  }
  file_ = file_system_->open(path_, OpenMode::kReadWrite).value_or(nullptr);
  size_ = file_ ? file_->size().value_or(0) : 0;
  // The copy of a directory may have a file of this length that takes no space.
  if (size_ > 0 && !file_->allocate(size_)) cut_to(0);
}

void Reserve::cut_to(std::uint64_t bytes) {
  if (file_->truncate(bytes)) size_ = bytes;
}

Result<> Reserve::grow_to(std::uint64_t bytes) {
  const std::scoped_lock lock(mutex_);
  measure();
  if (!file_) {
    auto created = file_system_->open(path_, OpenMode::kCreate);
    if (!created) return std::unexpected(created.error());
    file_ = std::move(*created);
  }
  for (std::uint64_t step = bytes; size_ < bytes;) {
    step = std::min(step, bytes - size_);
    if (Result<> grown = file_->allocate(size_ + step)) {
      size_ += step;
    } else {
      cut_to(size_);
      if (step <= kDiskBlockBytes) return grown;
      step /= 2;
    }
  }
  return {};
}

void Reserve::shrink_to(std::uint64_t bytes) {
  const std::scoped_lock lock(mutex_);
  measure();
  if (bytes < size_) cut_to(bytes);
}

bool Reserve::release(std::uint64_t bytes) {
  const std::scoped_lock lock(mutex_);
  measure();
  const std::uint64_t before = size_;
  if (before > 0) cut_to(before - std::min(before, bytes + kDiskBlockBytes));
  return size_ < before;
}

std::shared_ptr<FileSystem> drawing_on(std::shared_ptr<Reserve> reserve) {
  return std::make_shared<DrawingFileSystem>(std::move(reserve));
}

}  // namespace keyleaf::storage
