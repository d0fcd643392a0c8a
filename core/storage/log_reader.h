#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "storage/log_format.h"

namespace keyleaf::storage {

struct LogContents {
  LogEnd end;
  // Where the last segment's records begin that no later record shows to have been synced.
  std::uint64_t doubtful_offset = 0;
  // Of the records read.
  std::uint64_t bytes = 0;
  // After the end: what a crash left of writes that were never synced.
  std::uint64_t torn_bytes = 0;
};

// Refuses segments that are foreign, newer or another database's, before anything is changed.
void check_log_headers(const LogFiles& files, Lsn checkpoint);

// Passes the payload of each record after the checkpoint to `visit`, and changes nothing. A torn
// tail ends the log; any other damage, or a missing segment, is kDataLoss.
LogContents read_log(const LogFiles& files, Lsn checkpoint,
                     const std::function<void(std::string_view)>& visit);

}  // namespace keyleaf::storage
