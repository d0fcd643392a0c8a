#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <exception>
#include <string>
#include <utility>
#include <vector>

#include "cli/command_line.h"
#include "cli/connection_options.h"
#include "cli/interrupt.h"
#include "cli/invocation.h"
#include "cli/shell.h"
#include "keyleaf/heap.h"

namespace keyleaf::cli {
namespace {

// If a standard stream is closed, the next socket or file would take its number and get what is
// printed. Its place is held by one on which writes fail.
void reserve_standard_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(stream, F_GETFD) < 0) ::open("/dev/null", O_RDONLY);
  }
}

Result<ExitStatus> run(std::span<const std::string> words) {
  Output out;
  const auto line = parse_command_line(words);
  if (!line) return std::unexpected(line.error());
  if (!line->text.empty()) {
    out.raw(line->text);
    return out.conclude(ExitStatus::kDone);
  }
  const auto options = client_options(line->arguments);
  if (!options) return std::unexpected(options.error());
  if (line->command == nullptr) return run_shell(line->arguments, *options, out);

  const client::Client client(*options);
  const Interrupt interrupt(Interrupt::Repeat::kKills);
  auto status = invoke(*line->command, line->arguments, client, out, interrupt.token());
  if (status || !Interrupt::happened()) return status;
  tell(status.error().message);
  Interrupt::end_process();
}

}  // namespace
}  // namespace keyleaf::cli

int main(int argc, char** argv) try {
  keyleaf::keep_freed_buffers();
  keyleaf::cli::reserve_standard_streams();
  // gRPC would log each failed handshake, which our own message explains.
  ::setenv("GRPC_VERBOSITY", "NONE", 0);  // NOLINT(concurrency-mt-unsafe): there is one thread.
  // Both become errors from write(), which are handled where they arise.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  const auto status = keyleaf::cli::run(std::vector<std::string>(argv + 1, argv + argc));
  return std::to_underlying(status ? *status : keyleaf::cli::report_failure(status.error()));
} catch (const std::exception& error) {
  keyleaf::cli::tell(error.what());
  return std::to_underlying(keyleaf::cli::ExitStatus::kServerFailure);
}
