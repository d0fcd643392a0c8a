#include "cli/invocation.h"

#include <cstdlib>

namespace keyleaf::cli {

void Invocation::report(std::string_view text, const Object& object) const {
  if (json) {
    out.object(object);
  } else {
    out.line(text);
  }
}

void Invocation::report_members(const Object& object) const {
  if (json) {
    out.object(object);
  } else {
    out.members(object);
  }
}

Result<dataset::InputFile> Invocation::open_input(const std::string& path,
                                                  std::uint64_t longest_pipe) const {
  if (shell != nullptr && (path == "-" || path == "/dev/stdin")) {
    return bad_input("standard input holds the shell's commands (name a file)");
  }
  return dataset::InputFile::open(path, {.stop = stop, .longest_pipe = longest_pipe});
}

std::optional<std::string> environment(const char* name) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the environment is fixed before any thread starts.
  const char* value = std::getenv(name);
  if (value == nullptr) return std::nullopt;
  return value;
}

std::string chosen_index(const Arguments& arguments) {
  return arguments.text("--index").value_or(environment("KEYLEAF_INDEX").value_or("default"));
}

Result<ExitStatus> invoke(const Command& command, const Arguments& arguments,
                          const client::Client& client, Output& out, const std::stop_token& stop,
                          ShellState* shell) {
  if (command.only_in_shell && shell == nullptr) {
    return bad_input(
        std::string(command.name) +
        " works only in the shell, which `keyleaf` alone starts (elsewhere, --index or "
        "KEYLEAF_INDEX names the index)");
  }
  const client::Client cancellable = client.with_stop_token(stop);
  Invocation invocation{.arguments = arguments,
                        .client = cancellable,
                        .out = out,
                        .index = chosen_index(arguments),
                        .json = arguments.has("--json"),
                        .stop = stop,
                        .shell = shell};
  // Most likely an unset shell variable, which must not select the default index.
  if (invocation.index.empty()) {
    return bad_input("--index or KEYLEAF_INDEX is empty (give it an index's name)");
  }
  out.set_string_keys(arguments.has("--string-keys"));
  return out.conclude(command.run(invocation));
}

client::Error with_advice_to_skip(client::Error error) {
  if (error.code == client::ErrorCode::kDataLoss && error.message.contains("repair the index")) {
    error.message += "; --skip-damaged saves the rest";
  }
  return error;
}

ExitStatus report_losses(const client::Losses& losses) {
  if (losses.problems.empty()) return ExitStatus::kDone;
  for (const std::string& problem : losses.problems) tell(problem);
  tell("skipped " + std::to_string(losses.records) + " records");
  return ExitStatus::kNegative;
}

ExitStatus report_failure(const client::Error& error) {
  tell(error.message);
  return error.code == client::ErrorCode::kInvalidArgument ? ExitStatus::kBadInput
                                                           : ExitStatus::kServerFailure;
}

}  // namespace keyleaf::cli
