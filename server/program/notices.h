// What the daemon's main thread waits for: signals, and word from its other threads.
#pragma once

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <optional>
#include <utility>

#include "server/program/logging.h"

namespace keyleaf::server {

enum class Notice : std::uint8_t { kReady, kReload, kCopyReceived, kStop };

// Catches signals from its construction on, so that what they ask for runs as ordinary code.
class Notices {
 public:
  // From any thread.
  void post(Notice notice) {
    asio::post(io_, [this, notice] { next_ = notice; });
  }

  Notice wait() { return *wait_until(std::chrono::steady_clock::time_point::max()); }
  std::optional<Notice> wait_for(std::chrono::milliseconds time) {
    return wait_until(std::chrono::steady_clock::now() + time);
  }

 private:
  std::optional<Notice> wait_until(std::chrono::steady_clock::time_point deadline) {
    if (!std::exchange(awaits_signal_, true)) {
      signals_.async_wait([this](std::error_code, int number) { take_signal(number); });
    }
    io_.restart();
    while (!next_ && std::chrono::steady_clock::now() < deadline) io_.run_one_until(deadline);
    return std::exchange(next_, std::nullopt);
  }

  void take_signal(int number) {
    awaits_signal_ = false;
    next_ = number == SIGHUP ? Notice::kReload : Notice::kStop;
    if (number == SIGHUP) return;
    log(Severity::kInfo, number == SIGINT ? "stopping on SIGINT" : "stopping on SIGTERM");
  }

  asio::io_context io_;
  asio::signal_set signals_{io_, SIGTERM, SIGINT, SIGHUP};
  bool awaits_signal_ = false;
  std::optional<Notice> next_;
};

}  // namespace keyleaf::server
