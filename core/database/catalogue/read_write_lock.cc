#include "database/catalogue/read_write_lock.h"

#include <algorithm>
#include <utility>

namespace keyleaf::database {

void ReadWriteLock::lock() {
  writers_.lock();
  std::unique_lock lock(mutex_);
  writing_ = true;
  readers_left_.wait(lock, [this] {
    return std::ranges::all_of(stripes_, [](const Stripe& stripe) { return stripe.reading == 0; });
  });
}

void ReadWriteLock::unlock() {
  {
    const std::scoped_lock lock(mutex_);
    // The waiting readers hold the lock from here, so the next writer cannot slip in before they
    // wake.
    for (Stripe& stripe : stripes_) {
      if (stripe.waiting > 0) stripe.reading += std::exchange(stripe.waiting, 0);
    }
    writing_ = false;
    ++turn_;
  }
  writer_left_.notify_all();
  writers_.unlock();
}

void ReadWriteLock::wait_for_turn() {
  Stripe& stripe = stripes_[stripe_of_this_thread()];
  std::unique_lock lock(mutex_);
  if (!writing_) {
    ++stripe.reading;
    return;
  }
  ++stripe.waiting;
  writer_left_.wait(lock, [this, turn = turn_] { return turn_ != turn; });
}

void ReadWriteLock::wake_writer() {
  const std::scoped_lock lock(mutex_);
  readers_left_.notify_one();
}

}  // namespace keyleaf::database
