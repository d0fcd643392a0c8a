#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "storage/log/log_format.h"

namespace keyleaf::storage {

struct LogContents {
  LogEnd end;
  // Where the last segment's records begin that no later record shows to have been synced.
  std::uint64_t doubtful_offset = 0;
  // Of the records read.
  std::uint64_t bytes = 0;
  // After the end: what a crash left of writes that were never synced.
  std::uint64_t torn_bytes = 0;
  // Of the last segment.
  bool has_damaged_header = false;
};

// Synced records that cannot be read.
struct LogGap {
  std::uint64_t records = 0;
  std::string description;
};
using GapVisitor = std::function<void(const LogGap&)>;

// Refuses segments that are foreign, newer or another database's, before anything is changed.
void check_log_headers(const LogFiles& files, Lsn checkpoint);

// Takes a record's payload, and where the log ended before the record.
using RecordVisitor = std::function<void(std::string_view payload, const LogEnd& start)>;

// Visits each record after the checkpoint, and changes nothing. A torn tail ends the log. A
// missing segment is kDataLoss, and so is other damage, unless `skip` is there to hear of it.
LogContents read_log(const LogFiles& files, Lsn checkpoint, const RecordVisitor& visit,
                     const GapVisitor& skip = {});

// Visits records of one segment again, in ascending order. It is kDataLoss if one is not intact.
void reread_records(const LogFiles& files, std::span<const LogEnd> starts,
                    const RecordVisitor& visit);

}  // namespace keyleaf::storage
