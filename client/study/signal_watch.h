#pragma once

#include <array>
#include <chrono>
#include <csignal>
#include <stop_token>
#include <thread>

namespace keyleaf::study {

// While it lives, the signals that ask a process to end request a stop instead, so that work can
// clean up after itself. One that is being ignored, as under nohup, stays so. Only one watch may
// live at a time.
class SignalWatch {
 public:
  // A stop of `outer` counts as a signal.
  SignalWatch(std::stop_token outer, std::chrono::seconds grace);
  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;
  // Puts the earlier handlers back, and tells them of the signals that they missed.
  ~SignalWatch();

  std::stop_token stop() const { return stop_.get_token(); }
  // Follows stop() after the grace, so that a stalled cleanup cannot hold the process forever.
  std::stop_token give_up() const { return give_up_.get_token(); }
  // Whether SIGTERM or SIGHUP has come. Unlike Ctrl-C, they ask for more than this work to end.
  static bool process_should_end();

 private:
  static constexpr std::array kSignals{SIGINT, SIGTERM, SIGHUP};

  void watch(const std::stop_token& over, const std::stop_token& outer, std::chrono::seconds grace);

  std::array<struct sigaction, kSignals.size()> earlier_{};
  std::stop_source stop_;
  std::stop_source give_up_;
  std::jthread watcher_;
};

}  // namespace keyleaf::study
