#include "cli/confirmation.h"

#include <unistd.h>

#include <string>

#include "dataset/file_descriptor.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

// A byte at a time, so that it takes nothing from a shell's next line.
std::string read_reply(const std::stop_token& stop) {
  constexpr std::size_t kLongestReply = 16;
  std::string reply;
  for (char byte = 0;
       dataset::await_input(STDIN_FILENO, stop) && ::read(STDIN_FILENO, &byte, 1) == 1;) {
    if (byte == '\n' || byte == '\r') return reply;
    if (reply.size() < kLongestReply) reply += byte;
  }
  write_to_standard_error("\n");
  return "";
}

}  // namespace

Parameter yes_flag() { return {"--yes", "", "On a terminal, do not ask first", "-y"}; }

bool must_ask(const Invocation& call) {
  // A job in the background would be stopped as soon as it read.
  const pid_t foreground = ::tcgetpgrp(STDIN_FILENO);
  return !call.arguments.has("--yes") && ::isatty(STDIN_FILENO) == 1 &&
         ::isatty(STDERR_FILENO) == 1 && (foreground <= 0 || foreground == ::getpgrp());
}

bool ask(const Invocation& call, std::string_view question) {
  write_to_standard_error(dataset::escaped(question) + " [y/N] ");
  const std::string reply = dataset::ascii_lowercase(dataset::trimmed(read_reply(call.stop)));
  if (reply == "y" || reply == "yes") return true;
  tell("nothing was removed");
  return false;
}

}  // namespace keyleaf::cli
