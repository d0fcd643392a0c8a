// Waiting for read locks without a thread.
#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <shared_mutex>
#include <thread>

#include "database/catalogue/read_write_lock.h"
#include "support/process.h"

namespace keyleaf::testing {
namespace {

using database::LockSet;
using database::ReadWriteLock;

bool stops_readers(ReadWriteLock& lock) {
  return !std::shared_lock(lock, std::try_to_lock).owns_lock();
}

TEST(Concurrency, ALockSetIsLockedWhenTheLastWriterLeaves) {
  std::array<ReadWriteLock, 2> locks;
  LockSet set;
  for (ReadWriteLock& lock : locks) {
    set.add(lock);
    lock.lock();
  }
  EXPECT_FALSE(set.try_lock());
  bool locked = false;
  set.lock_then([&] { locked = true; });
  locks[0].unlock();
  EXPECT_FALSE(locked);
  locks[1].unlock();
  EXPECT_TRUE(locked);
}

TEST(Concurrency, ALockSetLetsItsThreadReadBeforeTheNextWriter) {
  ReadWriteLock lock;
  LockSet set;
  set.add(lock);
  lock.lock();
  set.lock_then([] {});
  lock.unlock();

  std::atomic<bool> written = false;
  std::jthread writer([&] {
    const std::unique_lock writing(lock);
    written = true;
  });
  EXPECT_TRUE(eventually([&] { return stops_readers(lock); }));
  std::jthread([&] {
    set.adopt();
    const std::shared_lock reading(lock);
    set.unlock();
    EXPECT_FALSE(written);
  }).join();
  writer.join();
  EXPECT_TRUE(written);
}

TEST(Concurrency, ALockSetIsReleasedBeforeItsThreadWaitsForAnotherLock) {
  std::array<ReadWriteLock, 2> locks;
  LockSet set;
  set.add(locks[1]);
  ASSERT_TRUE(set.try_lock());
  std::atomic<bool> written = false;
  const std::jthread writer([&] {
    const std::unique_lock first(locks[0]);
    const std::unique_lock second(locks[1]);
    written = true;
  });
  EXPECT_TRUE(eventually([&] { return stops_readers(locks[1]); }));
  const std::shared_lock reading(locks[0]);
  EXPECT_TRUE(written);
}

}  // namespace
}  // namespace keyleaf::testing
