// Runs the real programs from tests.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/temp_directory.h"

namespace keyleaf::testing {

using Arguments = std::vector<std::string>;

// Polls until the condition holds, and returns whether it did in time.
bool eventually(const std::function<bool()>& condition,
                std::chrono::seconds timeout = std::chrono::seconds(60));

// A loopback address, as HOST:PORT, that was free a moment ago and has not been given to any test.
std::string free_address();

// A child process with its standard streams in files. It sees none of the parent's KEYLEAF_*
// variables, and is killed on destruction or when the thread that started it ends.
class Process {
 public:
  // `environment` holds NAME=value pairs to add.
  explicit Process(const Arguments& command, std::string_view input = {},
                   const Arguments& environment = {});
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  void signal(int number);
  // The exit status, or 128 plus the signal; nothing while the process runs.
  std::optional<int> status();
  // Throws if the process is still running after the timeout.
  int wait(std::chrono::seconds timeout = std::chrono::seconds(120));

  // What it has printed so far.
  std::string out() const { return read_file(streams_ / "out"); }
  std::string err() const { return read_file(streams_ / "err"); }
  // A number from /proc/PID/status, such as "Threads", or "VmHWM" in KiB.
  std::size_t proc_status(std::string_view field) const;

 private:
  TempDirectory streams_;
  pid_t pid_ = -1;
  std::optional<int> status_;
};

// A daemon on a free loopback port. The constructor returns once it serves, or throws.
class Daemon : public Process {
 public:
  Daemon(const std::filesystem::path& program, const Arguments& flags);

  const std::string& address() const { return address_; }

 private:
  std::string address_;
};

}  // namespace keyleaf::testing
