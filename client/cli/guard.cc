#include "cli/guard.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <optional>
#include <utility>

#include "cli/output.h"
#include "cli/process_tree.h"
#include "dataset/file_descriptor.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

// As in sh.
constexpr int kCannotRun = 126;
constexpr int kNoSuchProgram = 127;

std::vector<char*> pointers_to(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::ranges::transform(strings, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

[[noreturn]] void fail_to_run(const Launch& launch) {
  const std::error_code error = dataset::last_error();
  const std::string message = dataset::cannot("run", launch.words.front(), error).error().message;
  write_to_standard_error("keyleaf: " + dataset::escaped(message) + '\n');
  ::_exit(error == std::errc::no_such_file_or_directory ? kNoSuchProgram : kCannotRun);
}

// The command gets the signals as `keyleaf` got them, not as it has set them for itself.
void restore_signals(const sigset_t& mask) {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT}) {
    if (std::signal(signal, SIG_DFL) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  std::signal(SIGPIPE, SIG_DFL);
  std::signal(SIGXFSZ, SIG_DFL);
  ::pthread_sigmask(SIG_SETMASK, &mask, nullptr);
}

[[noreturn]] void become_command(Launch launch, const sigset_t& mask, pid_t guard) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (::getppid() != guard) ::_exit(kCannotRun);
  if (!launch.has_input) ::dup2(::open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  restore_signals(mask);
  ::execvpe(launch.words.front().c_str(), pointers_to(launch.words).data(),
            pointers_to(launch.environment).data());
  fail_to_run(launch);
}

// A copy of a connection would keep it open after `keyleaf` has closed it.
void close_all_but(int kept) {
  const auto number = static_cast<unsigned>(kept);
  ::close_range(0, number - 1, 0);
  ::close_range(number + 1, ~0U, 0);
}

int open_child_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, SIGCHLD);
  return ::signalfd(-1, &signals, SFD_NONBLOCK);
}

class Guard {
 public:
  Guard(int socket, pid_t command, const Launch& launch)
      : socket_(socket), command_(command), deadline_(launch.deadline), grace_(launch.grace) {}

  // What a command leaves behind when it ends of its own accord is meant to live on.
  GuardReport run() {
    while (reap() && (!has_ended_ || kill_time_)) {
      take_orders();
      const std::chrono::milliseconds now = time_since_boot();
      if (now >= deadline_ && !std::exchange(report_.ran_out_of_time, true)) stop(SIGTERM, grace_);
      if (kill_time_ && now >= *kill_time_) send_to_all(SIGKILL);
      await_news();
    }
    return report_;
  }

 private:
  // Returns whether any process is left.
  bool reap() {
    while (true) {
      int status = 0;
      const pid_t ended = ::waitpid(-1, &status, WNOHANG);
      if (ended <= 0) return ended == 0;
      if (ended != command_) continue;
      has_ended_ = true;
      report_.wait_status = status;
      if (WIFSIGNALED(status)) stop(SIGTERM, std::chrono::seconds(limits::kMaxStopSeconds));
    }
  }

  void take_orders() {
    GuardOrder order;
    while (socket_ >= 0) {
      const ssize_t size = ::recv(socket_, &order, sizeof order, MSG_DONTWAIT);
      if (size < 0 && errno == EAGAIN) return;
      if (size <= 0) {  // `keyleaf` has died.
        socket_ = -1;
        order = {};
      }
      deadline_ = order.deadline;
      if (order.signal != 0) {
        if (kill_time_) send_to_all(order.signal);
        stop(order.signal, std::chrono::seconds(limits::kMaxStopSeconds));
      }
    }
  }

  void stop(int signal, std::chrono::milliseconds grace) {
    const std::chrono::milliseconds limit = time_since_boot() + grace;
    if (!kill_time_) {
      send_to_all(signal);
      send_to_all(SIGCONT);  // A paused process would not act on it.
    }
    kill_time_ = std::min(kill_time_.value_or(limit), limit);
  }

  void send_to_all(int signal) const {
    if (!signal_descendants(signal) && !has_ended_) ::kill(command_, signal);
  }

  void await_news() const {
    constexpr int kLookMilliseconds = 20;
    std::array<pollfd, 2> sources{{{socket_, POLLIN, 0}, {child_signals_.get(), POLLIN, 0}}};
    ::poll(sources.data(), sources.size(), kLookMilliseconds);
    for (signalfd_siginfo signal{}; ::read(child_signals_.get(), &signal, sizeof signal) > 0;) {
    }
  }

  int socket_;
  pid_t command_;
  dataset::FileDescriptor child_signals_{open_child_signals()};
  std::chrono::milliseconds deadline_;
  std::chrono::milliseconds grace_;
  std::optional<std::chrono::milliseconds> kill_time_;  // Set once the processes are being stopped.
  bool has_ended_ = false;
  GuardReport report_;
};

}  // namespace

std::chrono::milliseconds time_since_boot() {
  timespec now{};
  ::clock_gettime(CLOCK_BOOTTIME, &now);
  return std::chrono::seconds(now.tv_sec) +
         std::chrono::floor<std::chrono::milliseconds>(std::chrono::nanoseconds(now.tv_nsec));
}

void run_guard(int socket, const Launch& launch, const sigset_t& mask) {
  ::prctl(PR_SET_NAME, "keyleaf-guard");
  ::prctl(PR_SET_CHILD_SUBREAPER, 1);
  std::signal(SIGCHLD, SIG_DFL);
  const pid_t guard = ::getpid();
  const pid_t command = ::fork();
  if (command == 0) become_command(launch, mask, guard);
  GuardReport report{.wait_status = W_EXITCODE(kCannotRun, 0)};
  if (command < 0) {
    write_to_standard_error("keyleaf: cannot start another process\n");
  } else {
    ::setpgid(0, 0);  // What pauses or kills the whole job must not reach the guard.
    close_all_but(socket);
    report = Guard(socket, command, launch).run();
  }
  ::send(socket, &report, sizeof report, MSG_NOSIGNAL);
  ::_exit(0);
}

}  // namespace keyleaf::cli
