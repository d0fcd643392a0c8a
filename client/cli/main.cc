#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <exception>
#include <string>
#include <utility>
#include <vector>

#include "cli/command_line.h"
#include "cli/invocation.h"

namespace keyleaf::cli {
namespace {

// If a standard stream is closed, the next socket or file would take its number and get what is
// printed. Its place is held by one on which writes fail.
void reserve_standard_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(stream, F_GETFD) < 0) ::open("/dev/null", O_RDONLY);
  }
}

Result<ExitStatus> run(std::span<const std::string> words, Output& out) {
  const auto line = parse_command_line(words);
  if (!line) return std::unexpected(line.error());
  if (line->command == nullptr) {
    out.raw(line->text);
    return ExitStatus::kDone;
  }
  const auto options = client_options(line->arguments);
  if (!options) return std::unexpected(options.error());
  return invoke(*line->command, line->arguments, client::Client(*options), out);
}

ExitStatus report_failure(const client::Error& error) {
  tell(error.message);
  return error.code == client::ErrorCode::kInvalidArgument ? ExitStatus::kBadInput
                                                           : ExitStatus::kServerFailure;
}

ExitStatus run_and_report(std::span<const std::string> words) {
  Output out;
  const Result<ExitStatus> status = run(words, out);
  const Result<> flushed = out.flush();
  if (out.reader_left()) return status.value_or(ExitStatus::kDone);
  if (!status) return report_failure(status.error());
  return flushed ? *status : report_failure(flushed.error());
}

}  // namespace
}  // namespace keyleaf::cli

int main(int argc, char** argv) try {
  keyleaf::cli::reserve_standard_streams();
  // Both become errors from write(), which are handled where they arise.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return std::to_underlying(
      keyleaf::cli::run_and_report(std::vector<std::string>(argv + 1, argv + argc)));
} catch (const std::exception& error) {
  keyleaf::cli::tell(error.what());
  return std::to_underlying(keyleaf::cli::ExitStatus::kServerFailure);
}
