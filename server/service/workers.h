// The threads for whatever may wait for a disk or the log. None waits for an index's lock.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "keyleaf/index.h"
#include "server/rpc/call.h"

namespace keyleaf::server {

// Each lane has threads of its own, so that slow work holds up only its like.
enum class Lane : std::uint8_t {
  kLookup,    // Searches, and batches of them.
  kScan,      // One chunk of a range or a backup at a time.
  kResumed,   // Reads that a writer has let in, and that the next writer waits for.
  kLog,       // Whatever waits for the log.
  kSnapshot,  // Opening one, which waits for a compaction.
  kLoad,      // One request of a bulk load at a time.
  kCheck,
  kCompact,
  kCluster,  // Whatever waits for other nodes.
};

class Workers {
 public:
  using Job = std::move_only_function<void()>;
  // Adds the indexes that a read needs. It may be called more than once.
  using Locker = std::function<void(ReadLock&)>;
  // Runs with the lock held and adopted, and may release it early.
  using ReadJob = std::move_only_function<void(ReadLock&)>;

  // The lanes grow with the number of threads that feed them.
  explicit Workers(std::size_t call_threads);
  // Finishes the jobs that were posted.
  ~Workers();

  void post(Lane lane, Job job);
  // If a writer is in the way, the job waits for it without a thread.
  void post_read(Lane lane, Locker locker, ReadJob job);

  // Posts reads that run one at a time, in order.
  using Line = std::function<void(Locker, ReadJob)>;
  Line line(Lane lane);

  // Runs `work`, which returns a Result, while the handler waits without a thread. The work is
  // skipped if the call is cancelled before its turn.
  template <typename Work>
  auto run(Lane lane, Call& call, Work work) {
    return await<std::invoke_result_t<Work>>(call, std::move(work),
                                             [this, lane](Job job) { post(lane, std::move(job)); });
  }

  // The same, for `work` that is given a lock as by post_read().
  template <typename Work>
  auto read(Lane lane, Call& call, Locker locker, Work work) {
    return await<std::invoke_result_t<Work, ReadLock&>>(
        call, std::move(work), [this, lane, locker = std::move(locker)](ReadJob job) mutable {
          post_read(lane, std::move(locker), std::move(job));
        });
  }

  // Destroys what `holder` holds and waits for that, even if the call is cancelled.
  template <typename T>
  Task<> release(Lane lane, Call& call, std::optional<T>& holder) {
    if (!holder) co_return {};
    Event done;
    post(lane, [&] {
      holder.reset();
      call.post(done);
    });
    co_await done;
    co_return {};
  }

  // Destroys something that may hold a snapshot, since releasing one takes locks.
  template <typename T>
  void dispose(T holder) {
    post(Lane::kScan, [doomed = std::move(holder)] {});
  }

 private:
  struct Pools;
  struct Read;
  struct Queue;

  template <typename Outcome, typename Work, typename Post>
  static Task<typename Outcome::value_type> await(Call& call, Work work, Post post_job) {
    std::optional<Outcome> result;
    Event done;
    post_job([&](auto&... lock) {
      result.emplace(call.cancellation().stop_requested() ? Outcome(cancelled()) : work(lock...));
      call.post(done);
    });
    co_await done;
    co_return std::move(*result);
  }

  void begin(std::unique_ptr<Read> read);
  void resume(std::unique_ptr<Read> read);
  void post_front(const std::shared_ptr<Queue>& queue);

  std::unique_ptr<Pools> pools_;
};

}  // namespace keyleaf::server
