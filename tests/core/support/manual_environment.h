// A clock that stands still, and background tasks that run only when a test says so.
#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "keyleaf/environment.h"

namespace keyleaf::testing {

class ManualEnvironment final : public Environment {
 public:
  // Lets the time pass, and runs each task once. No database may open or close meanwhile.
  void tick(std::chrono::milliseconds time = std::chrono::milliseconds(250)) {
    advance(time);
    for (const std::function<void()>& task : tasks_) task();
  }
  void advance(std::chrono::milliseconds time) { now_ = now() + time; }

  std::chrono::steady_clock::time_point now() override { return now_; }
  std::chrono::system_clock::time_point wall_time() override {
    return kStart + (now() - std::chrono::steady_clock::time_point()) + wall_error_.load();
  }
  // Makes the time of day wrong by this much.
  void set_wall_error(std::chrono::milliseconds error) { wall_error_ = error; }
  std::uint64_t random() override { return system_->random(); }

  std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds /*period*/,
                                      std::function<void()> task) override {
    const std::scoped_lock lock(mutex_);
    return std::make_unique<Task>(*this, tasks_.insert(tasks_.end(), std::move(task)));
  }

 private:
  static constexpr std::chrono::sys_days kStart = std::chrono::year(2030) / 1 / 1;

  using Tasks = std::list<std::function<void()>>;

  class Task final : public PeriodicTask {
   public:
    Task(ManualEnvironment& owner, Tasks::iterator place) : owner_(owner), place_(place) {}
    Task(const Task&) = delete;
    Task& operator=(const Task&) = delete;
    ~Task() override {
      const std::scoped_lock lock(owner_.mutex_);
      owner_.tasks_.erase(place_);
    }

    void run_soon() override {}

   private:
    ManualEnvironment& owner_;
    Tasks::iterator place_;
  };

  std::shared_ptr<Environment> system_ = system_environment();
  std::atomic<std::chrono::steady_clock::time_point> now_{};
  std::atomic<std::chrono::milliseconds> wall_error_{};
  std::mutex mutex_;
  Tasks tasks_;
};

}  // namespace keyleaf::testing
