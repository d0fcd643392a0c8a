// The threads for whatever may wait for a disk or a lock.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "server/rpc/call.h"

namespace keyleaf::server {

// Each lane has threads of its own, so that slow work holds up only its like.
enum class Lane : std::uint8_t {
  kLookup,    // Searches, and batches of them.
  kScan,      // One chunk of a range or a backup at a time.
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

  // The lanes grow with the number of threads that feed them.
  explicit Workers(std::size_t call_threads);
  // Finishes the jobs that were posted.
  ~Workers();

  void post(Lane lane, Job job);

  // Posts jobs that run one at a time, in order.
  using Line = std::function<void(Job)>;
  Line line(Lane lane);

  // Runs `work`, which returns a Result, while the handler waits without a thread. The work is
  // skipped if the call is cancelled before its turn.
  template <typename Work, typename Value = typename std::invoke_result_t<Work>::value_type>
  Task<Value> run(Lane lane, Call& call, Work work) {
    std::optional<Result<Value>> result;
    Event done;
    post(lane, [&] {
      result.emplace(call.cancellation().stop_requested() ? Result<Value>(cancelled()) : work());
      call.post(done);
    });
    co_await done;
    co_return std::move(*result);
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
  std::unique_ptr<Pools> pools_;
};

}  // namespace keyleaf::server
