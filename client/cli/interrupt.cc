// A stop request runs gRPC's cancellation, which is not safe in a signal handler. So the handler
// only posts a semaphore, and a thread makes the request.
#include "cli/interrupt.h"

#include <semaphore.h>

#include <atomic>
#include <cstdlib>

namespace keyleaf::cli {
namespace {

std::atomic<bool> pressed;
sem_t wake_up;

void on_interrupt(int /*signal*/) {
  pressed = true;
  ::sem_post(&wake_up);
}

}  // namespace

Interrupt::Interrupt(Repeat repeat) {
  pressed = false;
  ::sem_init(&wake_up, 0, 0);
  relay_ = std::thread([this] {
    while (::sem_wait(&wake_up) != 0) {
    }
    if (pressed) source_.request_stop();
  });

  ::sigaction(SIGINT, nullptr, &previous_);
  if (previous_.sa_handler == SIG_IGN) return;
  struct sigaction action{};  // Without SA_RESTART, so that a read of the terminal returns.
  action.sa_handler = on_interrupt;
  if (repeat == Repeat::kKills) action.sa_flags = static_cast<int>(SA_RESETHAND);
  ::sigaction(SIGINT, &action, nullptr);
}

Interrupt::~Interrupt() {
  ::sigaction(SIGINT, &previous_, nullptr);
  ::sem_post(&wake_up);
  relay_.join();
  ::sem_destroy(&wake_up);
}

bool Interrupt::happened() { return pressed; }

void Interrupt::outlive() {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) {};
  ::sigaction(SIGINT, &action, nullptr);
}

void Interrupt::end_process() {
  std::signal(SIGINT, SIG_DFL);
  std::raise(SIGINT);
  std::_Exit(128 + SIGINT);  // The signal is blocked.
}

}  // namespace keyleaf::cli
