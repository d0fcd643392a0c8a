// The real background tasks, under a time of day that moves only when a test says so.
#pragma once

#include <atomic>
#include <chrono>
#include <memory>

#include "keyleaf/environment.h"

namespace keyleaf::testing {

class SteppedClock final : public Environment {
 public:
  void advance(std::chrono::milliseconds time) { wall_ = wall_.load() + time; }

  std::chrono::steady_clock::time_point now() override { return system_->now(); }
  std::chrono::system_clock::time_point wall_time() override { return wall_; }
  std::uint64_t random() override { return system_->random(); }
  // Sooner than asked, so that tests wait less for them.
  std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds period,
                                      std::function<void()> task) override {
    return system_->every(period / 10, std::move(task));
  }

 private:
  std::shared_ptr<Environment> system_ = system_environment();
  std::atomic<std::chrono::system_clock::time_point> wall_{
      std::chrono::sys_days(std::chrono::year(2030) / 1 / 1)};
};

}  // namespace keyleaf::testing
