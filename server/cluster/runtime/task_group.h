// Threads for work that waits on other nodes, one for each piece of it.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <future>
#include <list>
#include <mutex>
#include <stop_token>

namespace keyleaf::server::cluster {

// Thread-safe.
class TaskGroup {
 public:
  using Work = std::move_only_function<void(const std::stop_token&)>;

  explicit TaskGroup(std::size_t most) : most_(most) {}
  ~TaskGroup() { stop(); }

  // Returns false, and drops the work, if too many are running or all have been stopped.
  bool start(Work work);
  // Asks all to stop, and waits for them.
  void stop();

 private:
  const std::size_t most_;
  std::mutex mutex_;
  std::stop_source stop_;
  std::list<std::future<void>> running_;
};

// Returns false, at once, if a stop is requested.
bool pause_for(std::chrono::milliseconds time, const std::stop_token& stop);

}  // namespace keyleaf::server::cluster
