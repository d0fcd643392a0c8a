// The daemon's Executor: a thread for each lane. The loop's also waits for sockets.
#pragma once

#include <array>
#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/thread_pool.hpp>
#include <memory>
#include <thread>

#include "server/cluster/runtime/executor.h"

namespace keyleaf::server::cluster {

class ThreadExecutor final : public Executor {
 public:
  ThreadExecutor();
  ~ThreadExecutor() override { stop(); }

  void post(Lane lane, Job job) override;
  void post_after(Duration delay, Job job) override;

  asio::io_context& loop() { return loop_; }
  // Waits for the jobs that are running. No other runs from then on.
  void stop();

 private:
  asio::io_context loop_{1};
  asio::executor_work_guard<asio::io_context::executor_type> work_{loop_.get_executor()};
  std::array<std::unique_ptr<asio::thread_pool>, kLaneCount - 1> lanes_;  // The others.
  std::jthread loop_thread_;
};

}  // namespace keyleaf::server::cluster
