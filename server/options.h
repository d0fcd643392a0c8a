// How a Server behaves.
#pragma once

#include <chrono>
#include <cstddef>

#include "keyleaf/limits.h"

namespace keyleaf::server {

struct ServerOptions {
  // For calls. Each brings worker threads.
  std::size_t threads = 1;
  // How long a bulk load may send nothing before it is ended.
  std::chrono::milliseconds load_patience = std::chrono::seconds(limits::kMaxLoadIdleSeconds);
};

}  // namespace keyleaf::server
