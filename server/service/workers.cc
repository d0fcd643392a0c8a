#include "server/service/workers.h"

#include <array>
#include <asio/defer.hpp>
#include <asio/post.hpp>
#include <asio/thread_pool.hpp>
#include <deque>
#include <mutex>

namespace keyleaf::server {

struct Workers::Pools {
  // In the order of Lane.
  std::array<asio::thread_pool, 9> lanes;
  // Held by a writer that hands a read over, which may be the last thing that the server waits for.
  std::mutex handing_over{};
};

struct Workers::Read {
  void run() {
    job(lock);
    lock.unlock();
  }

  Locker locker;
  ReadJob job;
  ReadLock lock{};
};

// The read at the front has been posted.
struct Workers::Queue {
  Lane lane;
  std::mutex mutex{};
  std::deque<std::pair<Locker, ReadJob>> reads{};
};

Workers::Workers(std::size_t call_threads)
    : pools_(new Pools{{asio::thread_pool(4 * call_threads), asio::thread_pool(2 * call_threads),
                        asio::thread_pool(2 * call_threads), asio::thread_pool(2),
                        asio::thread_pool(1), asio::thread_pool(2), asio::thread_pool(1),
                        asio::thread_pool(1), asio::thread_pool(2)}}) {}

Workers::~Workers() {
  for (asio::thread_pool& lane : pools_->lanes) lane.join();
  const std::scoped_lock handed_over(pools_->handing_over);
}

void Workers::post(Lane lane, Job job) {
  asio::post(pools_->lanes[std::to_underlying(lane)], std::move(job));
}

void Workers::post_read(Lane lane, Locker locker, ReadJob job) {
  post(lane, [this, read = std::make_unique<Read>(std::move(locker), std::move(job))]() mutable {
    begin(std::move(read));
  });
}

void Workers::begin(std::unique_ptr<Read> read) {
  ReadLock& lock = read->lock;
  read->locker(lock);
  if (lock.try_lock()) return read->run();
  lock.lock_then([this, read = std::move(read)]() mutable {
    const std::scoped_lock handing_over(pools_->handing_over);
    post(Lane::kResumed, [this, read = std::move(read)]() mutable { resume(std::move(read)); });
  });
}

void Workers::resume(std::unique_ptr<Read> read) {
  ReadLock needed;
  read->locker(needed);
  if (needed.has_same_indexes(read->lock)) {
    read->lock.adopt();
    return read->run();
  }
  // An index was created or dropped meanwhile.
  read->lock = std::move(needed);
  begin(std::move(read));
}

Workers::Line Workers::line(Lane lane) {
  return [this, queue = std::make_shared<Queue>(lane)](Locker locker, ReadJob job) {
    const std::scoped_lock guard(queue->mutex);
    queue->reads.emplace_back(std::move(locker), std::move(job));
    if (queue->reads.size() == 1) post_front(queue);
  };
}

// Under the queue's mutex. It is deferred, so that the thread which has run one read of a line goes
// on with the next. Waking another would cost a sixth of a pipeline's speed.
void Workers::post_front(const std::shared_ptr<Queue>& queue) {
  auto [locker, front] = std::move(queue->reads.front());
  auto read = std::make_unique<Read>(std::move(locker),
                                     [this, queue, job = std::move(front)](ReadLock& lock) mutable {
                                       job(lock);
                                       lock.unlock();
                                       const std::scoped_lock guard(queue->mutex);
                                       queue->reads.pop_front();
                                       if (!queue->reads.empty()) post_front(queue);
                                     });
  asio::defer(pools_->lanes[std::to_underlying(queue->lane)],
              [this, read = std::move(read)]() mutable { begin(std::move(read)); });
}

}  // namespace keyleaf::server
