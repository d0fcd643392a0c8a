#include "server/program/sizing.h"

#include <fmt/core.h>
#include <malloc.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "keyleaf/limits.h"
#include "server/program/cgroup.h"
#include "server/program/logging.h"

namespace keyleaf::server {
namespace {

using limits::kMiB;

// Code, stacks and the small things that no budget counts.
constexpr std::uint64_t kFixedBytes = 48 * kMiB;
// Room for two of the largest batches and their answers.
constexpr std::uint64_t kLeastBudgetBytes = 16 * kMiB;
constexpr std::uint64_t kLeastDefaultCacheBytes = 8 * kMiB;
// The defaults give the cache one share of the memory in this many.
constexpr std::uint64_t kCacheShares = 4;
// What is left goes to replies, to gRPC's buffers and to requests.
constexpr std::uint64_t kBudgetShares = 3;
constexpr std::uint64_t kMemoryToAnArena = 128 * kMiB;
constexpr std::uint64_t kArenasToACore = 8;  // As glibc has it.
constexpr std::size_t kMostDefaultThreads = 8;

unsigned usable_cores() {
  cpu_set_t allowed;
  if (::sched_getaffinity(0, sizeof allowed, &allowed) != 0) {
    return std::thread::hardware_concurrency();
  }
  return static_cast<unsigned>(CPU_COUNT(&allowed));
}

std::uint64_t default_cache_bytes(const Resources& resources) {
  return std::clamp<std::uint64_t>(resources.memory_bytes / kCacheShares, kLeastDefaultCacheBytes,
                                   Options().cache_bytes);
}

void fit_budgets(std::uint64_t spare_bytes, ServerOptions& server) {
  const std::uint64_t share = std::max(spare_bytes / kBudgetShares, kLeastBudgetBytes);
  server.reply_bytes = std::min(share, limits::kMaxReplyBytes);
  // A request is held both as it arrived and decoded.
  server.request_bytes = std::min(share / 2, limits::kMaxCallBytes);
}

void warn_unless_it_fits(const Resources& resources, std::uint64_t cache_bytes) {
  const std::uint64_t besides = kFixedBytes + kBudgetShares * kLeastBudgetBytes;
  const std::uint64_t room = resources.memory_bytes - std::min(resources.memory_bytes, besides);
  if (cache_bytes <= room) return;
  const std::uint64_t advised = std::min(room, resources.memory_bytes / 2) / kMiB;
  log(Severity::kWarning,
      fmt::format("a cache of {} MiB and {} MiB for the rest do not fit in the {} MiB of memory "
                  "that keyleafd may use, so it may be killed under load; give it more memory{}",
                  cache_bytes / kMiB, besides / kMiB, resources.memory_bytes / kMiB,
                  advised > 0 ? fmt::format(", or --cache-size {}MiB", advised) : ""));
}

}  // namespace

Resources available_resources() {
  const auto machine_bytes = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES)) *
                             static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
  const double cores = usable_cores();
  const CgroupLimits cgroup = read_cgroup_limits();
  return {std::min(machine_bytes, cgroup.memory_bytes.value_or(machine_bytes)),
          std::min(cores, cgroup.cores.value_or(cores))};
}

void fit_to(const Resources& resources, Settings& settings) {
  const std::uint64_t cache_bytes = settings.cache_bytes.value_or(default_cache_bytes(resources));
  settings.database.cache_bytes = cache_bytes;
  ServerOptions& server = settings.server;
  server.threads = settings.threads.value_or(std::clamp<std::size_t>(
      static_cast<std::size_t>(resources.cores / 2), 1, kMostDefaultThreads));
  const std::uint64_t after_cache =
      resources.memory_bytes - std::min(resources.memory_bytes, cache_bytes);
  fit_budgets(after_cache - std::min(after_cache, kFixedBytes), server);

  log(Severity::kInfo,
      fmt::format("may use {} MiB of memory and {:g} cores: cache={}MiB threads={} replies={}MiB",
                  resources.memory_bytes / kMiB, resources.cores, cache_bytes / kMiB,
                  server.threads, server.reply_bytes / kMiB));
  warn_unless_it_fits(resources, cache_bytes);
}

// Each arena keeps what its threads have freed, and glibc allows eight for each of the machine's
// cores, whatever the container's limits.
void fit_heap_to(const Resources& resources) {
  const std::uint64_t arenas =
      std::max<std::uint64_t>(resources.memory_bytes / kMemoryToAnArena, 1);
  if (arenas >= kArenasToACore * std::thread::hardware_concurrency()) return;
  ::mallopt(M_ARENA_MAX, static_cast<int>(arenas));  // NOLINT(concurrency-mt-unsafe)
}

}  // namespace keyleaf::server
