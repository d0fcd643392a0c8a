// What the daemon's main thread waits for: signals, and word from its other threads.
#pragma once

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <deque>
#include <utility>

#include "server/program/logging.h"

namespace keyleaf::server {

enum class Notice : std::uint8_t { kReady, kReload, kCopyReceived, kStop };

// Catches signals from its construction on, so that what they ask for runs as ordinary code.
class Notices {
 public:
  // From any thread.
  void post(Notice notice) {
    asio::post(io_, [this, notice] { add(notice); });
  }

  // Takes the oldest.
  Notice wait() {
    while (pending_.empty()) listen().run_one();
    const Notice notice = pending_.front();
    pending_.pop_front();
    return notice;
  }

  // Whether kStop has come, or does within that time. It takes no notice.
  bool stops_within(std::chrono::milliseconds time) {
    const auto deadline = std::chrono::steady_clock::now() + time;
    listen().poll();
    while (!is_pending(Notice::kStop) && std::chrono::steady_clock::now() < deadline) {
      listen().run_one_until(deadline);
    }
    return is_pending(Notice::kStop);
  }

 private:
  asio::io_context& listen() {
    if (!std::exchange(awaits_signal_, true)) {
      signals_.async_wait([this](std::error_code, int number) { take_signal(number); });
    }
    io_.restart();
    return io_;
  }

  void take_signal(int number) {
    awaits_signal_ = false;
    add(number == SIGHUP ? Notice::kReload : Notice::kStop);
    if (number == SIGHUP) return;
    log(Severity::kInfo, number == SIGINT ? "stopping on SIGINT" : "stopping on SIGTERM");
  }

  bool is_pending(Notice notice) const { return std::ranges::count(pending_, notice) > 0; }
  void add(Notice notice) {
    if (!is_pending(notice)) pending_.push_back(notice);
  }

  asio::io_context io_;
  asio::signal_set signals_{io_, SIGTERM, SIGINT, SIGHUP};
  bool awaits_signal_ = false;
  std::deque<Notice> pending_;
};

}  // namespace keyleaf::server
