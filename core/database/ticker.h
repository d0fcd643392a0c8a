#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace keyleaf::database {

// Runs a task on a thread of its own, periodically and on demand, until destroyed.
class Ticker {
 public:
  Ticker(std::chrono::milliseconds period, std::function<void()> task)
      : thread_([this, period, task = std::move(task)] {
          while (wait(period)) task();
        }) {}

  Ticker(const Ticker&) = delete;
  Ticker& operator=(const Ticker&) = delete;

  ~Ticker() { raise(stopping_); }

  void run_soon() { raise(due_); }

 private:
  void raise(bool& flag) {
    const std::scoped_lock lock(mutex_);
    flag = true;
    wake_.notify_one();
  }

  bool wait(std::chrono::milliseconds period) {
    std::unique_lock lock(mutex_);
    wake_.wait_for(lock, period, [this] { return due_ || stopping_; });
    due_ = false;
    return !stopping_;
  }

  std::mutex mutex_;
  std::condition_variable wake_;
  bool due_ = false;
  bool stopping_ = false;
  std::jthread thread_;
};

}  // namespace keyleaf::database
