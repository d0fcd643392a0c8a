#include "database/catalogue/read_write_lock.h"

#include <algorithm>
#include <utility>

namespace keyleaf::database {
namespace {

thread_local LockSet* adopted_locks = nullptr;

}  // namespace

void ReadWriteLock::lock() {
  writers_.lock();
  std::unique_lock lock(mutex_);
  writing_ = true;
  readers_left_.wait(lock, [this] {
    return std::ranges::all_of(stripes_, [](const Stripe& stripe) { return stripe.reading == 0; });
  });
}

void ReadWriteLock::unlock() {
  std::vector<LockSet*> resumed;
  {
    const std::scoped_lock lock(mutex_);
    // The waiting readers hold the lock from here, so the next writer cannot slip in before they
    // wake.
    for (Stripe& stripe : stripes_) {
      if (stripe.waiting > 0) stripe.reading += std::exchange(stripe.waiting, 0);
    }
    resumed.swap(waiting_sets_);
    for (const LockSet* set : resumed) ++stripes_[set->stripe_].reading;
    writing_ = false;
    ++turn_;
  }
  writer_left_.notify_all();
  writers_.unlock();
  for (LockSet* set : resumed) {
    ++set->held_;
    set->lock_the_rest();
  }
}

void ReadWriteLock::wait_for_turn() {
  const bool held =
      adopted_locks != nullptr && std::ranges::binary_search(adopted_locks->locks_, this);
  // To wait with them could break the order that keeps locks from deadlock.
  if (adopted_locks != nullptr && !held) adopted_locks->unlock();

  Stripe& stripe = stripes_[stripe_of_this_thread()];
  std::unique_lock lock(mutex_);
  if (!writing_ || held) {
    ++stripe.reading;
    return;
  }
  ++stripe.waiting;
  writer_left_.wait(lock, [this, turn = turn_] { return turn_ != turn; });
}

bool ReadWriteLock::lock_shared_or_enqueue(LockSet& set) {
  const std::scoped_lock lock(mutex_);
  if (writing_) {
    waiting_sets_.push_back(&set);
    return false;
  }
  ++stripes_[set.stripe_].reading;
  return true;
}

void ReadWriteLock::wake_writer() {
  const std::scoped_lock lock(mutex_);
  readers_left_.notify_one();
}

bool LockSet::add(ReadWriteLock& lock) {
  const auto place = std::ranges::lower_bound(locks_, &lock);
  if (place != locks_.end() && *place == &lock) return false;
  locks_.insert(place, &lock);
  return true;
}

bool LockSet::try_lock() {
  for (; held_ < locks_.size(); ++held_) {
    if (locks_[held_]->try_lock_shared(stripe_)) continue;
    unlock();
    return false;
  }
  adopt();
  return true;
}

void LockSet::lock_then(std::move_only_function<void()> locked) {
  locked_ = std::move(locked);
  lock_the_rest();
}

// Once it is enqueued, or `locked_` is called, the set may be another thread's.
void LockSet::lock_the_rest() {
  for (; held_ < locks_.size(); ++held_) {
    if (!locks_[held_]->lock_shared_or_enqueue(*this)) return;
  }
  std::exchange(locked_, nullptr)();
}

void LockSet::adopt() { adopted_locks = this; }

bool LockSet::is_any_adopted() { return adopted_locks != nullptr; }

void LockSet::unlock() {
  if (adopted_locks == this) adopted_locks = nullptr;
  while (held_ > 0) locks_[--held_]->unlock_shared(stripe_);
}

}  // namespace keyleaf::database
