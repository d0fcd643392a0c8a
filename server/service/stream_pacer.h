// Lets long streams give way to short calls.
//
// A stream whose client keeps up is never idle, and on a small machine a thread that wakes beside
// it can wait a whole time slice, which is some thirty searches long. So while short calls are
// coming, a stream rests for a moment before each response. A lower priority does less, and could
// starve it.
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

namespace keyleaf::server {

class StreamPacer {
 public:
  using Clock = std::chrono::steady_clock;

  // Most calls only read, so that their threads do not fight over the cache line.
  void note_short_call(Clock::time_point now) {
    if (until_.load() - now < kMemory / 2) until_ = now + kMemory;
  }

  // On a worker.
  void give_way() const {
    if (Clock::now() < until_.load()) std::this_thread::sleep_for(kRest);
  }

 private:
  static constexpr std::chrono::milliseconds kMemory{100};
  static constexpr std::chrono::microseconds kRest{30};

  std::atomic<Clock::time_point> until_{};
};

}  // namespace keyleaf::server
