// Where `keyleafd restore` reads from: a file, a pipe or standard input, each plain or in gzip.
#pragma once

#include <filesystem>

#include "keyleaf/backup.h"

namespace keyleaf::server {

// "-" is standard input.
Result<BackupSummary> restore_from(const std::filesystem::path& input, const Options& options);

}  // namespace keyleaf::server
