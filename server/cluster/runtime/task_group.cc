#include "server/cluster/runtime/task_group.h"

#include <condition_variable>
#include <utility>

namespace keyleaf::server::cluster {

bool TaskGroup::start(Work work) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(running_, [](const std::future<void>& task) {
    return task.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  });
  if (stop_.stop_requested() || running_.size() >= most_) return false;
  // The work lets go of what it owns when it ends, and not when its future is next looked at.
  auto run = [work = std::move(work), stop = stop_.get_token()]() mutable noexcept {
    std::exchange(work, nullptr)(stop);
  };
  running_.push_back(std::async(std::launch::async, std::move(run)));
  return true;
}

void TaskGroup::stop() {
  std::unique_lock lock(mutex_);
  stop_.request_stop();
  const std::list<std::future<void>> awaited = std::exchange(running_, {});
  lock.unlock();
}

bool pause_for(std::chrono::milliseconds time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

}  // namespace keyleaf::server::cluster
