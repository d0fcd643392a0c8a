#pragma once

#include <csignal>
#include <cstdint>
#include <stop_token>
#include <thread>

namespace keyleaf::cli {

// While one of these lives, Ctrl-C requests a stop instead of ending the process. There may be
// only one at a time. A process that was started with SIGINT ignored goes on ignoring it.
class Interrupt {
 public:
  // What a second Ctrl-C does.
  enum class Repeat : std::uint8_t { kKills, kIsIgnored };

  explicit Interrupt(Repeat repeat);
  Interrupt(const Interrupt&) = delete;
  Interrupt& operator=(const Interrupt&) = delete;
  ~Interrupt();

  std::stop_token token() const { return source_.get_token(); }
  // Whether Ctrl-C was pressed during the life of the latest one.
  static bool happened();
  // From now on, Ctrl-C outside the life of any Interrupt only cuts a blocked read short.
  static void outlive();
  // Dies of SIGINT, which is how a calling script learns that it should stop too.
  [[noreturn]] static void end_process();

 private:
  std::stop_source source_;
  struct sigaction previous_{};
  std::thread relay_;
};

}  // namespace keyleaf::cli
