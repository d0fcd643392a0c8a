#include "server/cluster/runtime/thread_executor.h"

#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#include <utility>

namespace keyleaf::server::cluster {

ThreadExecutor::ThreadExecutor() {
  for (auto& lane : lanes_) lane = std::make_unique<asio::thread_pool>(1);
  loop_thread_ = std::jthread([this] { loop_.run(); });
}

void ThreadExecutor::post(Lane lane, Job job) {
  if (lane == Lane::kLoop) return asio::post(loop_, std::move(job));
  asio::post(*lanes_.at(std::to_underlying(lane) - 1), std::move(job));
}

void ThreadExecutor::post_after(Duration delay, Job job) {
  auto timer = std::make_unique<asio::steady_timer>(loop_, delay);
  asio::steady_timer& waiting = *timer;
  waiting.async_wait([timer = std::move(timer),
                      job = std::move(job)](std::error_code /*error*/) mutable { job(); });
}

void ThreadExecutor::stop() {
  loop_.stop();
  loop_thread_ = {};
  for (const auto& lane : lanes_) {
    lane->stop();
    lane->join();
  }
}

}  // namespace keyleaf::server::cluster
