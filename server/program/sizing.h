// Fits the defaults to the memory and the cores that the process may use.
#pragma once

#include <cstdint>

#include "server/program/settings.h"

namespace keyleaf::server {

struct Resources {
  std::uint64_t memory_bytes = 0;
  double cores = 0;
};

// The machine's, or less if a cgroup or the CPU affinity says so.
Resources available_resources();

// Sets the cache and the threads, unless the user has, and the budgets of calls. Logs them, and
// warns if the memory cannot hold them.
void fit_to(const Resources& resources, Settings& settings);

// Keeps malloc() from holding more freed memory than there is room for. Before any thread starts.
void fit_heap_to(const Resources& resources);

}  // namespace keyleaf::server
