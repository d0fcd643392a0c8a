// The write-ahead log is a series of files, each named for the first record that it holds:
//
//   log-0000000000000001:  | SegmentHeader | RecordHeader | payload | RecordHeader | payload | ...
//
// Records are numbered without gaps. A segment is synced before the next one exists, so only the
// last can have a torn tail.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/file_system.h"
#include "keyleaf/limits.h"
#include "storage/ids.h"
#include "storage/signature.h"

namespace keyleaf::storage {

inline constexpr Magic kLogMagic{'K', 'E', 'Y', 'L', 'E', 'A', 'F', 'L'};
inline constexpr std::size_t kMaxRecordBytes = 2 * limits::kMaxBatchBytes;

struct SegmentHeader {
  Signature signature{kLogMagic};
  // Of the other fields; 0 in format 1. Every later format must keep it here, since it tells a
  // newer version from a damaged one.
  std::uint32_t checksum = 0;
  std::uint64_t database_id = 0;
  Lsn first{};
};

struct RecordHeader {
  // Covers the other fields. It is seeded with the database's id and the record's offset, so that
  // no value that a user stores can pass for a record.
  std::uint32_t header_checksum = 0;
  std::uint32_t payload_bytes = 0;
  Lsn lsn{};
  // The last record known to be on stable storage when this one was written. It tells damage from
  // a torn tail: a record that a later one vouches for cannot have been torn.
  Lsn durable{};
  std::uint64_t payload_checksum = 0;
};

static_assert(sizeof(SegmentHeader) == 32 && sizeof(RecordHeader) == 32);

std::uint32_t checksum_of(SegmentHeader header);
std::uint32_t checksum_of(const RecordHeader& header, std::uint64_t database_id,
                          std::uint64_t offset);

// The log files of one database.
struct LogFiles {
  FileSystem& file_system;
  FileSystem::Path directory;
  std::uint64_t database_id;

  FileSystem::Path path(Lsn first) const;
  FileSystem::Path parity_path(Lsn first) const;
  // The first records of the segments, ascending.
  std::vector<Lsn> segments() const;
  // Removes the segments that begin no later than the record, with their parity.
  void remove_through(Lsn last) const;
};

// Where a log ends.
struct LogEnd {
  Lsn segment{};
  std::uint64_t offset = 0;
  Lsn last{};
};

}  // namespace keyleaf::storage
