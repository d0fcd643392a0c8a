#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "keyleaf/environment.h"
#include "storage/checksum.h"

namespace keyleaf {
namespace {

class Ticker final : public PeriodicTask {
 public:
  Ticker(std::chrono::milliseconds period, std::function<void()> task)
      : thread_([this, period, task = std::move(task)] {
          while (wait(period)) task();
        }) {}

  Ticker(const Ticker&) = delete;
  Ticker& operator=(const Ticker&) = delete;

  ~Ticker() override { raise(stopping_); }

  void run_soon() override { raise(due_); }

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

class SystemEnvironment final : public Environment {
 public:
  std::chrono::steady_clock::time_point now() override { return std::chrono::steady_clock::now(); }
  std::uint64_t random() override { return random_seed(); }
  std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds period,
                                      std::function<void()> task) override {
    return std::make_unique<Ticker>(period, std::move(task));
  }
};

}  // namespace

std::shared_ptr<Environment> system_environment() { return std::make_shared<SystemEnvironment>(); }

}  // namespace keyleaf
