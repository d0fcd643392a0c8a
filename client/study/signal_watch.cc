#include "study/signal_watch.h"

#include <atomic>
#include <utility>

#include "study/controls.h"

namespace keyleaf::study {
namespace {

// A handler may do no more than set a flag, so a thread has to look at it now and then.
constexpr std::chrono::milliseconds kLookInterval{20};

std::atomic<unsigned> caught = 0;  // A bit for each signal.

unsigned bit_of(int signal) { return 1U << static_cast<unsigned>(signal); }

void note(int signal) { caught |= bit_of(signal); }

bool sleep_for(std::chrono::milliseconds time, const std::stop_token& over) {
  return sleep_until(std::chrono::steady_clock::now() + time, over);
}

}  // namespace

SignalWatch::SignalWatch(std::stop_token outer, std::chrono::seconds grace)
    : watcher_([this, outer = std::move(outer), grace](const std::stop_token& over) {
        watch(over, outer, grace);
      }) {
  struct sigaction action{};
  action.sa_handler = note;
  action.sa_flags = SA_RESTART;
  for (std::size_t at = 0; at < kSignals.size(); ++at) {
    ::sigaction(kSignals[at], nullptr, &earlier_[at]);
    if (earlier_[at].sa_handler != SIG_IGN) ::sigaction(kSignals[at], &action, nullptr);
  }
}

SignalWatch::~SignalWatch() {
  for (std::size_t at = 0; at < kSignals.size(); ++at) {
    ::sigaction(kSignals[at], &earlier_[at], nullptr);
  }
  const unsigned missed = caught.exchange(0);
  for (std::size_t at = 0; at < kSignals.size(); ++at) {
    const bool has_handler = earlier_[at].sa_handler != SIG_DFL;
    if (has_handler && (missed & bit_of(kSignals[at])) != 0) std::raise(kSignals[at]);
  }
}

bool SignalWatch::process_should_end() { return (caught & ~bit_of(SIGINT)) != 0; }

void SignalWatch::watch(const std::stop_token& over, const std::stop_token& outer,
                        std::chrono::seconds grace) {
  while (caught == 0 && !outer.stop_requested()) {
    if (!sleep_for(kLookInterval, over)) return;
  }
  stop_.request_stop();
  if (sleep_for(grace, over)) give_up_.request_stop();
}

}  // namespace keyleaf::study
