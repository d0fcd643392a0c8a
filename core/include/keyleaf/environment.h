// The engine's clocks, random numbers and background work. A simulation replaces them, together
// with the FileSystem, to run replicas in one thread from a seed.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>

namespace keyleaf {

// Runs until destroyed.
class PeriodicTask {
 public:
  virtual ~PeriodicTask() = default;

  // Without waiting for the period to end.
  virtual void run_soon() = 0;
};

// Safe to use from several threads at once.
class Environment {
 public:
  virtual ~Environment() = default;

  virtual std::chrono::steady_clock::time_point now() = 0;
  // What keys and leases expire by.
  virtual std::chrono::system_clock::time_point wall_time() {
    return std::chrono::system_clock::now();
  }
  virtual std::uint64_t random() = 0;
  virtual std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds period,
                                              std::function<void()> task) = 0;
};

// The real one, which gives each task a thread.
std::shared_ptr<Environment> system_environment();

}  // namespace keyleaf
