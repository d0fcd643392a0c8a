// A backup is a header and a chain of frames:
//
//   | BackupHeader | FrameHeader | payload | checksum u64 | FrameHeader | ...
//
// Each checksum covers its frame and is seeded with the one before, the first with the header's.
// So no frame can be changed, dropped or moved, and a file without the end frame is incomplete.
#pragma once

#include <cstddef>
#include <cstdint>

#include "keyleaf/limits.h"
#include "storage/signature.h"

namespace keyleaf::database {

inline constexpr storage::Magic kBackupMagic{'K', 'E', 'Y', 'L', 'E', 'A', 'F', 'B'};
inline constexpr std::size_t kMaxFrameBytes = 2 * limits::kMiB;

struct BackupHeader {
  storage::Signature signature{kBackupMagic};
  std::uint32_t page_bytes = 0;  // Of the source, which its orders are known to fit.
};

enum class FrameType : std::uint32_t {  // NOLINT(performance-enum-size): stored as four bytes.
  kIndex = 1,    // A definition. Secondary indexes come last, and have no records.
  kRecords = 2,  // Keys and values of the last index defined.
  kEnd = 3,      // The numbers of indexes and of records, as u64.
  // Format 1 has none of these.
  kMoment = 4,        // First: the revision as u64, and the time.
  kLeases = 5,        // Next: a part of the table of leases.
  kTimedRecords = 6,  // Like kRecords, with a string after each value: its key's end, or nothing.
};

struct FrameHeader {
  FrameType type;
  std::uint32_t payload_bytes;
};

}  // namespace keyleaf::database
