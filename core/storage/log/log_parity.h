// Beside each segment of the log lies a file `parity-*`, which is written shortly after the records
// have been synced. It vouches for the last of them, which no later record does, and can rebuild
// one damaged block in each stripe of 256. No write waits for it: it is synced once the log is
// idle.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/findings.h"
#include "storage/log/log_format.h"

namespace keyleaf::storage {

// The file is an array of these. A short last block counts as padded with zeros.
struct StripeParity {
  static constexpr Magic kMagic{'K', 'E', 'Y', 'L', 'E', 'A', 'F', 'X'};
  static constexpr std::size_t kBlockBytes = 4096;
  static constexpr std::size_t kBlocks = 256;
  using BlockBytes = std::array<char, kBlockBytes>;

  Signature signature{kMagic};
  std::uint32_t stripe = 0;
  LogEnd synced;  // The stripe is covered up to here.
  std::array<std::uint32_t, kBlocks> block_checksums{};
  BlockBytes parity{};         // The XOR of the blocks.
  std::uint64_t checksum = 0;  // Of the rest, seeded with the database's id.
};

// Not thread-safe.
class ParityWriter {
 public:
  explicit ParityWriter(LogFiles files) : files_(std::move(files)) {}

  // The log must be durable up to there, and no record before it may be taken back.
  void cover(const LogEnd& end);

 private:
  void extend(const LogEnd& end);

  const LogFiles files_;
  LogEnd covered_;
  std::unique_ptr<File> unsynced_;
  // Of the last stripe and its last block. They are kept, so that no byte is read again once it
  // has had time to rot.
  StripeParity stripe_;
  StripeParity::BlockBytes block_{};
};

// How far the segment is known to have been synced.
std::optional<LogEnd> vouched_end(const LogFiles& files, Lsn segment);

// Writes zeros over a segment's one bad sector, which makes it readable, and damaged like any
// other. `confirm` runs first, and fails unless the rest of the disk works. No log may be open.
// Returns an account of each.
std::vector<std::string> clear_bad_sectors(const LogFiles& files, Lsn checkpoint,
                                           const std::function<void()>& confirm);

// Holds the segments after the checkpoint against their parity.
void verify_log(const LogFiles& files, Lsn checkpoint, Mend mend, Findings& findings);

}  // namespace keyleaf::storage
