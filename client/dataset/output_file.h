#pragma once

#include <sys/types.h>

#include <functional>
#include <string>
#include <string_view>

#include "dataset/diagnostics.h"

namespace keyleaf::dataset {

using ByteSink = std::function<Result<>(std::string_view)>;
using ByteProducer = std::function<Result<>(const ByteSink&)>;

// Writes a file that appears under `path` whole and on stable storage, or not at all: an older
// file of that name stays until then. A device or a named pipe is written in place.
Result<> write_whole_file(const std::string& path, mode_t mode, const ByteProducer& produce);

}  // namespace keyleaf::dataset
