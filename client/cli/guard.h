// The process that stands between `keyleaf lock` and its command. It holds the command's deadline,
// so the command is stopped in time even if `keyleaf` is paused or killed. It adopts the command's
// orphans, so that none can hide. The command stays in the caller's process group, and so keeps the
// terminal.
#pragma once

#include <chrono>
#include <csignal>
#include <string>
#include <vector>

namespace keyleaf::cli {

// On a clock that all processes share, and that runs on while the machine sleeps.
std::chrono::milliseconds time_since_boot();

struct Launch {
  std::vector<std::string> words;  // The program, which is sought in $PATH, and its arguments.
  std::vector<std::string> environment;  // As NAME=value.
  bool has_input = true;                 // Otherwise it reads /dev/null.
  std::chrono::milliseconds deadline{};  // As time_since_boot().
  std::chrono::milliseconds grace{};     // From SIGTERM to SIGKILL, once that has passed.
};

// To the guard.
struct GuardOrder {
  std::chrono::milliseconds deadline{};
  int signal =
      0;  // Unless 0, it goes to every process, and SIGKILL follows limits::kMaxStopSeconds later.
};

// From the guard, as it ends.
struct GuardReport {
  int wait_status = 0;
  bool ran_out_of_time = false;
};

// For a new process that has all signals blocked. `mask` is the one that the command should have.
[[noreturn]] void run_guard(int socket, const Launch& launch, const sigset_t& mask);

}  // namespace keyleaf::cli
