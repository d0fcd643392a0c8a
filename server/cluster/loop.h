// The one thread on which libraft runs, and libuv's loop on it.
#pragma once

#include <uv.h>

#include <chrono>
#include <functional>
#include <future>
#include <mutex>
#include <thread>
#include <type_traits>
#include <vector>

namespace keyleaf::server::cluster {

class Loop {
 public:
  using Job = std::move_only_function<void()>;

  Loop();
  ~Loop() { stop(); }

  uv_loop_t* native() { return &loop_; }

  // `settle` runs whenever the loop is about to wait, and `tick` once a period.
  void start(std::function<void()> settle, std::chrono::milliseconds period,
             std::function<void()> tick);
  // Waits until all else on the loop has been closed.
  void stop();

  // From any thread. Once the loop has stopped, they do nothing.
  void post(Job job);
  void wake();

  // From another thread, while the loop runs.
  template <typename Work>
  std::invoke_result_t<Work> await(Work work) {
    std::packaged_task<std::invoke_result_t<Work>()> task(std::move(work));
    auto result = task.get_future();
    post(std::move(task));
    return result.get();
  }

 private:
  void run_jobs();

  uv_loop_t loop_{};
  uv_async_t doorbell_{};
  uv_prepare_t before_waiting_{};
  uv_timer_t timer_{};
  std::function<void()> settle_;
  std::function<void()> tick_;
  std::mutex mutex_;
  std::vector<Job> jobs_;
  bool stopping_ = false;
  std::thread thread_;
};

template <typename Handle>
uv_handle_t* as_handle(Handle* handle) {
  return reinterpret_cast<uv_handle_t*>(handle);
}

}  // namespace keyleaf::server::cluster
