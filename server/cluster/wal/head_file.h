// The file that says how much of the log there must be. Without it, a log that has been cut short,
// or has lost a segment or its last record, could pass for one whose last write a crash tore.
//
//   byte 0    byte 4096
//   | Head    | Head
//
// Only one copy is ever unsynced, so a power cut leaves the other, and so does damage to either.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "keyleaf/file_system.h"

namespace keyleaf::server::cluster {

struct WalHead {
  std::uint64_t log_id = 0;  // Random; ties the segments to this file.
  // Both count records, and only grow.
  std::uint64_t first = 1;
  std::uint64_t synced = 0;
};

class HeadFile {
 public:
  // It appears whole or not at all.
  static void create(FileSystem& files, const FileSystem::Path& path, const WalHead& head);

  // Writes nothing.
  HeadFile(FileSystem& files, const FileSystem::Path& path);

  const WalHead& head() const { return head_; }
  // Costs no sync, and outlasts the process but perhaps not a power cut.
  void note(const WalHead& head);
  void save(const WalHead& head);

 private:
  void write_copy(std::size_t copy, const WalHead& head);

  std::unique_ptr<File> file_;
  WalHead head_;
  std::size_t loose_copy_ = 1;   // The one that is written without a sync.
  std::optional<WalHead> kept_;  // What the other held when opened, until that is known synced.
};

}  // namespace keyleaf::server::cluster
