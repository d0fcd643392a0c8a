// The Raft log and the vote on disk: records in the engine's own log format, and a head file.
//
//   wal/head  wal/log-0000000000000001  wal/log-00000000000004d2 ...
//
// Its calls wait for the disk, and throw Faults. kDataLoss means that something which the node may
// have acknowledged is gone. One thread at a time may write, while another reads.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "keyleaf/options.h"
#include "server/cluster/wal/head_file.h"
#include "server/cluster/wal/records.h"

namespace keyleaf::storage {
class Log;
}

namespace keyleaf::server::cluster {

// Where a record is.
struct WalPlace {
  std::uint64_t segment = 0;  // 0 for nowhere yet.
  std::uint64_t offset = 0;
  std::uint64_t record = 0;
};

// What a log holds, less the entries' data.
struct WalOutline {
  struct Slot {
    Term term = Term::kNone;
    // What the entries up to this one count for, from an arbitrary start.
    std::uint64_t end_bytes = 0;
    WalPlace place;
  };

  LogIndex last() const { return first + slots.size() - 1; }
  // After the entries below its index.
  void add(const Entry& entry, WalPlace place);
  void reset(const HardState& given);

  std::uint64_t log_id = 0;
  HardState state;
  LogIndex first = 1;
  std::uint64_t start_bytes = 0;
  std::deque<Slot> slots;
  std::map<LogIndex, Configuration> configurations;
};

class Wal {
 public:
  // All take the database's options, for the directory, the file system and the segments' size.
  static FileSystem::Path directory(const Options& options) { return options.directory / "wal"; }
  static bool exists(const Options& options);
  static void remove(const Options& options);
  // In place of any other. A crash leaves that, or none, or this one.
  static void create(const Options& options, std::span<const WalRecord> records);
  // Changes nothing. If it fails, the outline has all that can still be read, even without a head.
  static void salvage(const Options& options, WalOutline& outline);
  static std::vector<EntryPointer> read(const Options& options, std::uint64_t log_id,
                                        std::span<const WalPlace> places);

  // Fills in the outline, and makes all of that durable.
  Wal(Options options, WalOutline& outline);
  ~Wal();

  // Durably. After a failure nothing more may be written.
  std::vector<WalPlace> append(std::span<const WalRecord> records);
  // Makes it durable that the records so far were synced.
  void seal();
  // Removes the segments before that one.
  void release(std::uint64_t segment);

 private:
  const Options options_;
  HeadFile head_;
  std::unique_ptr<storage::Log> log_;
};

}  // namespace keyleaf::server::cluster
