#include "cli/guarded_command.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <utility>

#include "dataset/file_descriptor.h"

namespace keyleaf::cli {
namespace {

std::atomic<int> last_signal;
std::atomic<int> signal_to_pass_on;

// The terminal's keys reach the command without help, and what they mean is for it to say.
void note_signal(int signal, siginfo_t* info, void* /*context*/) {
  last_signal = signal;
  if (info->si_code != SI_KERNEL || signal == SIGHUP) signal_to_pass_on = signal;
}

// While it lives, these signals are only noted. One that is being ignored stays so.
class SignalNotes {
 public:
  SignalNotes() {
    last_signal = signal_to_pass_on = 0;
    struct sigaction action{};
    action.sa_sigaction = note_signal;
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    for (std::size_t at = 0; at < kSignals.size(); ++at) {
      ::sigaction(kSignals[at], nullptr, &earlier_[at]);
      if (earlier_[at].sa_handler != SIG_IGN) ::sigaction(kSignals[at], &action, nullptr);
    }
  }
  SignalNotes(const SignalNotes&) = delete;
  SignalNotes& operator=(const SignalNotes&) = delete;
  ~SignalNotes() {
    for (std::size_t at = 0; at < kSignals.size(); ++at)
      ::sigaction(kSignals[at], &earlier_[at], nullptr);
  }

 private:
  static constexpr std::array kSignals{SIGINT, SIGTERM, SIGHUP, SIGQUIT};

  std::array<struct sigaction, kSignals.size()> earlier_{};
};

// The clock is read first, so that a pause between the two can only bring the deadline forward.
std::chrono::milliseconds deadline_of(const client::KeptLease& lease) {
  const std::chrono::milliseconds now = time_since_boot();
  return now + lease.time_left();
}

pid_t start_guard(int ours, int theirs, const Launch& launch) {
  sigset_t all;
  sigset_t mask;
  ::sigfillset(&all);
  ::pthread_sigmask(SIG_SETMASK, &all, &mask);
  const pid_t guard = ::fork();
  if (guard == 0) {
    ::close(ours);
    run_guard(theirs, launch, mask);
  }
  ::pthread_sigmask(SIG_SETMASK, &mask, nullptr);
  return guard;
}

// Until it has something to say.
void keep_guard_informed(int socket, const client::KeptLease& lease, const std::stop_token& stop) {
  constexpr int kOrderMilliseconds = 20;
  bool has_stopped = false;
  for (pollfd news{socket, POLLIN, 0}; ::poll(&news, 1, kOrderMilliseconds) <= 0;) {
    GuardOrder order{deadline_of(lease), signal_to_pass_on.exchange(0)};
    if (stop.stop_requested() && !std::exchange(has_stopped, true)) order.signal = SIGTERM;
    ::send(socket, &order, sizeof order, MSG_NOSIGNAL | MSG_DONTWAIT);
  }
}

}  // namespace

Result<CommandEnding> run_guarded(Launch launch, const client::KeptLease& lease,
                                  const std::stop_token& stop) {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return dataset::cannot("run", launch.words.front());
  const dataset::FileDescriptor socket(ends[0]);
  const SignalNotes notes;
  launch.deadline = deadline_of(lease);
  const pid_t guard = start_guard(socket.get(), dataset::FileDescriptor(ends[1]).get(), launch);
  if (guard < 0) return dataset::cannot("run", launch.words.front());

  keep_guard_informed(socket.get(), lease, stop);
  GuardReport report;
  ssize_t size = ::recv(socket.get(), &report, sizeof report, 0);
  // An order that the guard left unread causes this error, once, ahead of its report.
  if (size < 0 && errno == ECONNRESET) size = ::recv(socket.get(), &report, sizeof report, 0);
  while (::waitpid(guard, nullptr, 0) < 0 && errno == EINTR) {
  }
  if (size == sizeof report) return CommandEnding{report, last_signal};
  return client::fail(
      client::ErrorCode::kInternal,
      "the process that watched over the command was killed, and the command with it");
}

}  // namespace keyleaf::cli
