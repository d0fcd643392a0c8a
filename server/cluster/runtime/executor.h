// Where a node's work runs: on threads in the daemon, and from one seeded queue in the simulation.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace keyleaf::server::cluster {

using Time = std::chrono::steady_clock::time_point;
using Duration = std::chrono::steady_clock::duration;

// Each runs one job at a time, in order. The loop makes all decisions, and leaves whatever may take
// long to the others.
enum class Lane : std::uint8_t { kLoop, kLog, kApply, kCheckpoint, kCopy, kDigest };
inline constexpr std::size_t kLaneCount = 6;

class Executor {
 public:
  using Job = std::move_only_function<void()>;

  virtual ~Executor() = default;

  // From any thread.
  virtual void post(Lane lane, Job job) = 0;
  // To the loop, from the loop.
  virtual void post_after(Duration delay, Job job) = 0;
};

}  // namespace keyleaf::server::cluster
