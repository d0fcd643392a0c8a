// The file `reserve`, which holds nothing but disk space. Whoever finds the disk full takes from
// it, so work that the reserve covers can be finished even if another program has filled the disk.
// Thread-safe.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>

#include "keyleaf/file_system.h"

namespace keyleaf::storage {

class Reserve {
 public:
  // It touches no file until it is used.
  Reserve(std::shared_ptr<FileSystem> file_system, const FileSystem::Path& directory)
      : file_system_(std::move(file_system)), path_(directory / "reserve") {}

  const std::shared_ptr<FileSystem>& file_system() const { return file_system_; }
  // As last seen.
  std::uint64_t size() const { return size_.load(std::memory_order_relaxed); }
  // Looks again, since others may have taken from the file. The second also notices its deletion.
  void refresh();
  void reopen();

  // If the disk has less, it keeps what it could get.
  Result<> grow_to(std::uint64_t bytes);
  void shrink_to(std::uint64_t bytes);
  // Gives up about this much. Returns false if there was nothing to give.
  bool release(std::uint64_t bytes);

 private:
  void measure();
  void cut_to(std::uint64_t bytes);

  const std::shared_ptr<FileSystem> file_system_;
  const FileSystem::Path path_;
  std::mutex mutex_;
  std::unique_ptr<File> file_;
  std::atomic<std::uint64_t> size_ = 0;
};

// The reserve's file system, in which a step that finds the disk full takes from the reserve and
// is tried again.
std::shared_ptr<FileSystem> drawing_on(std::shared_ptr<Reserve> reserve);

}  // namespace keyleaf::storage
