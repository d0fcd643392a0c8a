#include "support/process.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <random>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace keyleaf::testing {
namespace {

std::vector<char*> null_terminated(Arguments& strings) {
  std::vector<char*> pointers;
  for (std::string& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

Arguments child_environment(Arguments added) {
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("KEYLEAF_")) added.emplace_back(*variable);
  }
  return added;
}

Arguments daemon_command(const std::filesystem::path& program, const Arguments& flags) {
  Arguments command{program, "--listen", "127.0.0.1:0"};
  command.insert(command.end(), flags.begin(), flags.end());
  return command;
}

// Keeps other test programs from choosing the port, even while nothing listens on it, until this
// one ends. A name in the abstract namespace can be bound once, and leaves no file.
bool reserve(int port) {
  sockaddr_un name{.sun_family = AF_UNIX};
  ("keyleaf-test-port-" + std::to_string(port)).copy(&name.sun_path[1], sizeof name.sun_path - 1);
  const int claim = ::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (::bind(claim, reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0) return true;
  ::close(claim);
  return false;
}

}  // namespace

bool eventually(const std::function<bool()>& condition, std::chrono::seconds timeout) {
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return true;
}

Process::Process(const Arguments& command, std::string_view input, const Arguments& environment) {
  const std::string in = streams_ / "in";
  const std::string out = streams_ / "out";
  const std::string err = streams_ / "err";
  write_file(in, input);
  write_file(out, "");
  write_file(err, "");
  Arguments words = command;
  Arguments variables = child_environment(environment);
  const std::vector<char*> argv = null_terminated(words);
  const std::vector<char*> envp = null_terminated(variables);

  pid_ = ::fork();
  if (pid_ < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (pid_ > 0) return;
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::dup2(::open(in.c_str(), O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  ::dup2(::open(out.c_str(), O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
  ::dup2(::open(err.c_str(), O_WRONLY | O_CLOEXEC), STDERR_FILENO);
  ::closefrom(STDERR_FILENO + 1);  // Or it would keep the test's own sockets open.
  ::execvpe(argv[0], argv.data(), envp.data());
  ::_exit(127);
}

Process::~Process() {
  if (status()) return;
  ::kill(pid_, SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

void Process::signal(int number) {
  if (!status()) ::kill(pid_, number);
}

std::optional<int> Process::status() {
  int raw = 0;
  if (!status_ && ::waitpid(pid_, &raw, WNOHANG) == pid_) {
    status_ = WIFEXITED(raw) ? WEXITSTATUS(raw) : 128 + WTERMSIG(raw);
  }
  return status_;
}

int Process::wait(std::chrono::seconds timeout) {
  if (!eventually([this] { return status().has_value(); }, timeout)) {
    throw std::runtime_error("the process did not end in time: " + err());
  }
  return *status_;
}

std::size_t Process::proc_status(std::string_view field) const {
  std::ifstream file("/proc/" + std::to_string(pid_) + "/status");
  const std::string label = std::string(field) + ":";
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(label)) return std::stoul(line.substr(label.size()));
  }
  throw std::runtime_error("the process has no " + label);
}

// From below the range of the system's own choices, which any outgoing connection might take.
std::string free_address() {
  constexpr int kFirstPort = 10'000;
  constexpr int kPorts = 20'000;
  static std::atomic<int> next = static_cast<int>(std::random_device()() % kPorts);
  for (int tries = 0; tries < kPorts; ++tries) {
    const int port = kFirstPort + next++ % kPorts;
    if (!reserve(port)) continue;
    const sockaddr_in address{.sin_family = AF_INET,
                              .sin_port = htons(static_cast<std::uint16_t>(port)),
                              .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int probe = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const int bound = ::bind(probe, reinterpret_cast<const sockaddr*>(&address), sizeof address);
    ::close(probe);
    if (bound == 0) return "127.0.0.1:" + std::to_string(port);
  }
  throw std::runtime_error("no port is free");
}

Daemon::Daemon(const std::filesystem::path& program, const Arguments& flags)
    : Process(daemon_command(program, flags)) {
  constexpr std::string_view kReady = "keyleafd listening on ";
  eventually([this] { return out().ends_with('\n') || status().has_value(); });
  const std::string line = out();
  if (!line.starts_with(kReady)) throw std::runtime_error("keyleafd did not start: " + err());
  address_ = line.substr(kReady.size(), line.size() - kReady.size() - 1);
}

}  // namespace keyleaf::testing
