// The real file system, which a test can stall or fill.
#pragma once

#include <atomic>
#include <memory>
#include <utility>

#include "keyleaf/file_system.h"

namespace keyleaf::testing {

class FaultyDisk final : public FileSystem {
 public:
  void stall_syncs(bool stalled) {
    stalled_ = stalled;
    stalled_.notify_all();
  }
  bool has_stalled_sync() const { return waiting_ > 0; }
  void stall_reads(bool stalled) {
    reads_stalled_ = stalled;
    reads_stalled_.notify_all();
  }
  // Counts those that are stalled too.
  std::size_t reads() const { return reads_; }
  void set_full(bool full) { full_ = full; }

  Result<std::unique_ptr<File>> open(const Path& path, OpenMode mode) override {
    auto file = real_->open(path, mode);
    if (!file) return file;
    return std::make_unique<FaultyFile>(*this, std::move(*file));
  }
  Result<> rename(const Path& from, const Path& to) override { return real_->rename(from, to); }
  Result<> remove(const Path& path) override { return real_->remove(path); }
  Result<> create_directory(const Path& path) override { return real_->create_directory(path); }
  Result<std::vector<std::string>> list(const Path& path) override { return real_->list(path); }
  Result<> sync_directory(const Path& path) override { return real_->sync_directory(path); }
  Result<std::unique_ptr<DirectoryLock>> lock(const Path& path) override {
    return real_->lock(path);
  }

 private:
  class FaultyFile final : public File {
   public:
    FaultyFile(FaultyDisk& disk, std::unique_ptr<File> real)
        : disk_(disk), real_(std::move(real)) {}

    Result<std::size_t> read(std::uint64_t offset, std::span<char> into) override {
      ++disk_.reads_;
      disk_.reads_stalled_.wait(true);
      return real_->read(offset, into);
    }
    Result<> write(std::uint64_t offset, std::string_view bytes) override {
      if (!disk_.full_) return real_->write(offset, bytes);
      return std::unexpected(Error{ErrorCode::kResourceExhausted, "No space left on device"});
    }
    Result<> truncate(std::uint64_t size) override { return real_->truncate(size); }
    Result<> sync() override {
      ++disk_.waiting_;
      disk_.stalled_.wait(true);
      --disk_.waiting_;
      return real_->sync();
    }
    Result<std::uint64_t> size() override { return real_->size(); }

   private:
    FaultyDisk& disk_;
    std::unique_ptr<File> real_;
  };

  std::shared_ptr<FileSystem> real_ = posix_file_system();
  std::atomic<bool> stalled_ = false;
  std::atomic<int> waiting_ = 0;
  std::atomic<bool> reads_stalled_ = false;
  std::atomic<std::size_t> reads_ = 0;
  std::atomic<bool> full_ = false;
};

}  // namespace keyleaf::testing
