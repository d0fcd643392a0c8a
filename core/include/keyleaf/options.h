// How a database is opened.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "keyleaf/environment.h"
#include "keyleaf/file_system.h"
#include "keyleaf/limits.h"

namespace keyleaf {

// When the log reaches stable storage. In every mode it reaches the operating system before a
// write is answered, so only a power cut or a kernel crash can tell them apart.
enum class SyncMode : std::uint8_t {
  kAlways,    // Before a write is applied or answered.
  kInterval,  // Every Options::sync_interval.
  kNever,     // At checkpoints.
};

enum class Severity : std::uint8_t { kInfo, kWarning, kError };

// Names one of the databases that share a log.
enum class MemberId : std::uint64_t { kNone = 0 };

struct ReplicaOptions {
  MemberId member = MemberId::kNone;
  // Short text that the other replicas will find in their Roster.
  std::string announcement;
  // Hears, from any thread, that Replica::take_proposals() has something. It must not block.
  std::function<void()> on_proposal = [] {};
};

struct Options {
  // Created if missing, and locked while open. Unused in memory.
  std::filesystem::path directory;
  // Writes nothing to disk. The cache is then the whole store.
  bool in_memory = false;
  std::size_t cache_bytes = 256 * limits::kMiB;
  // For a new directory, where it defaults to 4096. If set, an existing directory must match.
  std::optional<std::size_t> page_bytes;

  SyncMode sync = SyncMode::kAlways;
  std::chrono::milliseconds sync_interval{100};

  // A checkpoint starts when the log has grown by this much, or when a write has waited for one
  // this long. Writers wait for it when the log is four times this size.
  std::uint64_t checkpoint_log_bytes = 64 * limits::kMiB;
  std::chrono::milliseconds checkpoint_interval{60'000};

  // The bound on old pages kept for snapshots. They live in the cache and spill to the disk; in
  // memory, the bound is at most a quarter of the cache.
  std::uint64_t snapshot_bytes = 1024 * limits::kMiB;

  // Hears of recovery, checkpoints and disk trouble, from any thread. It must not call back.
  std::function<void(Severity, std::string_view)> on_event;

  std::shared_ptr<FileSystem> file_system = posix_file_system();

  // Makes the database follow a shared log instead of keeping its own: see replica.h. It may hold
  // records already, if every other replica starts from a copy. There is no way back but a backup.
  std::optional<ReplicaOptions> replica;

  std::shared_ptr<Environment> environment = system_environment();

  // Disk space that is held back, so that records can still be removed when the disk is full. At
  // most a sixteenth of the disk. Room for the changed pages in the cache is held back besides.
  std::uint64_t reserve_bytes = 4 * limits::kMiB;

  // The pace at which every stored block is verified in the background, or 0 for never, and the
  // rest between two passes.
  std::uint64_t scrub_bytes_per_second = 2 * limits::kMiB;
  std::chrono::milliseconds scrub_pause{600'000};

  // How much of the latest changes is kept for watches, or 0 for none. At most a sixteenth of the
  // disk, or in memory, of the cache.
  std::uint64_t history_bytes = 16 * limits::kMiB;
};

}  // namespace keyleaf
