// A reader-writer lock in which the two sides take turns. A waiting writer stops new readers, which
// glibc's std::shared_mutex does not do, and the readers that it stopped go before the next writer.
// A shared lock must be released by the thread that took it.
#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>

#include "database/catalogue/stripe.h"

namespace keyleaf::database {

class ReadWriteLock {
 public:
  void lock();
  void unlock();

  bool try_lock_shared() {
    // A writer raises its flag and then reads the counts, so one of us sees the other.
    ++stripes_[stripe_of_this_thread()].reading;
    if (!writing_.load()) return true;
    unlock_shared();
    return false;
  }

  void lock_shared() {
    if (!try_lock_shared()) wait_for_turn();
  }

  void unlock_shared() {
    --stripes_[stripe_of_this_thread()].reading;
    if (writing_.load()) wake_writer();
  }

 private:
  struct alignas(kStripeBytes) Stripe {
    std::atomic<std::uint32_t> reading = 0;
    std::uint32_t waiting = 0;  // Under mutex_.
  };

  void wait_for_turn();
  void wake_writer();

  std::array<Stripe, kStripes> stripes_;
  std::atomic<bool> writing_ = false;  // Changed under mutex_.
  std::mutex writers_;                 // Held by the writer whose turn it is.
  std::mutex mutex_;
  std::condition_variable readers_left_;
  std::condition_variable writer_left_;
  std::uint64_t turn_ = 0;
};

}  // namespace keyleaf::database
