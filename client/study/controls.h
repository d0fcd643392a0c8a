// How long work on a scratch index is watched and stopped.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <stop_token>

namespace keyleaf::study {

struct Controls {
  std::stop_token stop;     // Ends the work.
  std::stop_token give_up;  // Also ends the wait for the server to remove the index in use.
  std::function<void(std::uint64_t steps_done)> on_progress;
};

// Returns false, at once, if a stop is requested.
inline bool sleep_until(std::chrono::steady_clock::time_point time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_until(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

}  // namespace keyleaf::study
