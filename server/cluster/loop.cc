#include "server/cluster/loop.h"

#include <stdexcept>
#include <utility>

namespace keyleaf::server::cluster {
namespace {

template <typename Handle>
Loop& loop_of(Handle* handle) {
  return *static_cast<Loop*>(handle->data);
}

}  // namespace

Loop::Loop() {
  doorbell_.data = before_waiting_.data = timer_.data = this;
  if (::uv_loop_init(&loop_) != 0 || ::uv_async_init(&loop_, &doorbell_, [](uv_async_t* bell) {
                                       loop_of(bell).run_jobs();
                                     }) != 0) {
    throw std::runtime_error("libuv could not start");
  }
  ::uv_prepare_init(&loop_, &before_waiting_);
  ::uv_timer_init(&loop_, &timer_);
}

void Loop::start(std::function<void()> settle, std::chrono::milliseconds period,
                 std::function<void()> tick) {
  settle_ = std::move(settle);
  tick_ = std::move(tick);
  ::uv_prepare_start(&before_waiting_, [](uv_prepare_t* hook) { loop_of(hook).settle_(); });
  ::uv_timer_start(
      &timer_, [](uv_timer_t* timer) { loop_of(timer).tick_(); }, 0,
      static_cast<std::uint64_t>(period.count()));
  thread_ = std::thread([this] { ::uv_run(&loop_, UV_RUN_DEFAULT); });
}

void Loop::stop() {
  std::unique_lock lock(mutex_);
  if (std::exchange(stopping_, true)) return;
  jobs_.emplace_back([this] {
    for (uv_handle_t* own :
         {as_handle(&doorbell_), as_handle(&before_waiting_), as_handle(&timer_)}) {
      ::uv_close(own, nullptr);
    }
  });
  ::uv_async_send(&doorbell_);
  lock.unlock();
  if (thread_.joinable()) {
    thread_.join();
  } else {
    ::uv_run(&loop_, UV_RUN_DEFAULT);
  }
  ::uv_loop_close(&loop_);
}

void Loop::post(Job job) {
  const std::scoped_lock lock(mutex_);
  if (stopping_) return;
  jobs_.push_back(std::move(job));
  ::uv_async_send(&doorbell_);
}

void Loop::wake() {
  const std::scoped_lock lock(mutex_);
  if (!stopping_) ::uv_async_send(&doorbell_);
}

void Loop::run_jobs() {
  std::unique_lock lock(mutex_);
  std::vector<Job> jobs = std::exchange(jobs_, {});
  lock.unlock();
  for (Job& job : jobs) job();
}

}  // namespace keyleaf::server::cluster
