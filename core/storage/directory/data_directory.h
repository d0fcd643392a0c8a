// A database's directory: its lock, and which files make it a database.
//
//   pages       the last checkpoint, and pages evicted since
//   log-*       the writes since the last checkpoint
//   parity-*    what mends a damaged block of the log
//   reserve     disk space that is held back
//   restoring   present while a restore has not finished
//   pages.incoming, pages.received   another replica's pages: on their way, and whole
#pragma once

#include <cstddef>
#include <memory>

#include "keyleaf/file_system.h"
#include "storage/files/reserve.h"
#include "storage/log/log_format.h"

namespace keyleaf::storage {

class DataDirectory {
 public:
  // Locks an existing directory.
  DataDirectory(std::shared_ptr<FileSystem> file_system, FileSystem::Path path);

  // Writes through it draw on the reserve.
  FileSystem& file_system() const { return *file_system_; }
  Reserve& reserve() const { return *reserve_; }
  const FileSystem::Path& path() const { return path_; }
  FileSystem::Path page_file() const { return path_ / "pages"; }
  LogFiles log_files(std::uint64_t database_id) const {
    return {*file_system_, path_, database_id};
  }

  // Fails if the page file is gone but the log shows that there was one.
  bool holds_database() const;
  // A crash in the middle leaves no database.
  void create_database(std::size_t page_bytes, std::uint64_t database_id);
  void remove_database();

  FileSystem::Path incoming_file() const { return path_ / "pages.incoming"; }
  void discard_incoming();
  // The incoming file is durable, and is to replace the page file when that is next opened.
  void accept_incoming();
  void adopt_received();

  bool is_being_restored() const;
  void begin_restore();
  void end_restore();

 private:
  bool contains(const FileSystem::Path& file) const;
  void sync();

  std::shared_ptr<Reserve> reserve_;
  std::shared_ptr<FileSystem> file_system_;
  FileSystem::Path path_;
  std::unique_ptr<DirectoryLock> lock_;
};

}  // namespace keyleaf::storage
