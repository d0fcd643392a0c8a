// A reader-writer lock in which the two sides take turns. A waiting writer stops new readers, which
// glibc's std::shared_mutex does not do, and the readers that it stopped go before the next writer.
// A shared lock must be released by the thread that took it, unless it is part of a LockSet.
#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <vector>

#include "database/catalogue/stripe.h"

namespace keyleaf::database {

class LockSet;

class ReadWriteLock {
 public:
  void lock();
  void unlock();

  bool try_lock_shared(std::size_t stripe = stripe_of_this_thread()) {
    // A writer raises its flag and then reads the counts, so one of us sees the other.
    ++stripes_[stripe].reading;
    if (!writing_.load()) return true;
    unlock_shared(stripe);
    return false;
  }

  void lock_shared() {
    if (!try_lock_shared()) wait_for_turn();
  }

  void unlock_shared(std::size_t stripe = stripe_of_this_thread()) {
    --stripes_[stripe].reading;
    if (writing_.load()) wake_writer();
  }

 private:
  friend class LockSet;

  struct alignas(kStripeBytes) Stripe {
    std::atomic<std::uint32_t> reading = 0;
    std::uint32_t waiting = 0;  // Under mutex_.
  };

  void wait_for_turn();
  // Returns true with a shared lock, or else has the writer resume the set with one.
  bool lock_shared_or_enqueue(LockSet& set);
  void wake_writer();

  std::array<Stripe, kStripes> stripes_;
  std::atomic<bool> writing_ = false;  // Changed under mutex_.
  std::mutex writers_;                 // Held by the writer whose turn it is.
  std::mutex mutex_;
  std::condition_variable readers_left_;
  std::condition_variable writer_left_;
  std::uint64_t turn_ = 0;
  std::vector<LockSet*> waiting_sets_;  // Under mutex_.
};

// Shared locks that are waited for without a thread. One thread at a time may adopt them, and its
// own lock_shared() on any of them then returns at once, even past a waiting writer.
class LockSet {
 public:
  LockSet() = default;
  LockSet(const LockSet&) = delete;
  LockSet& operator=(const LockSet&) = delete;
  ~LockSet() { unlock(); }

  // While nothing is held. Returns whether the lock is new to the set.
  bool add(ReadWriteLock& lock);
  bool operator==(const LockSet& other) const { return locks_ == other.locks_; }

  // Takes and adopts all, or none.
  bool try_lock();
  // Calls `locked` once all are held: on this thread, or on that of the last writer in the way.
  void lock_then(std::move_only_function<void()> locked);
  void adopt();
  static bool is_any_adopted();  // By this thread.
  // On the thread that has adopted them, if one has. It does nothing if none is held.
  void unlock();

 private:
  friend class ReadWriteLock;

  void lock_the_rest();

  std::vector<ReadWriteLock*> locks_;  // By address, which is the order that writers take them in.
  std::size_t held_ = 0;
  std::size_t stripe_ = stripe_of_this_thread();
  std::move_only_function<void()> locked_;
};

}  // namespace keyleaf::database
