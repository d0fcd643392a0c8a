#pragma once

#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>

#include "cli/command.h"
#include "cli/output.h"
#include "dataset/input_file.h"
#include "keyleaf/client/client.h"

namespace keyleaf::cli {

// What a shell carries from one line to the next.
struct ShellState {
  Arguments defaults;  // The global options, for each line that does not give its own.
  bool finished = false;
  // The lines that follow `txn`, and nothing at their `end`.
  std::function<Result<std::optional<std::string>>()> next_transaction_line;
};

// What one run of a command works with.
struct Invocation {
  // Prints the result in the form that was asked for.
  void report(std::string_view text, const Object& object) const;
  // The same, for a result whose plain form is a table of its members.
  void report_members(const Object& object) const;
  // "-" is standard input, unless a shell is reading its commands from there.
  Result<dataset::InputFile> open_input(const std::string& path,
                                        std::uint64_t longest_pipe = limits::kMaxSpoolBytes) const;

  const Arguments& arguments;
  const client::Client& client;
  Output& out;
  std::string index;
  bool json = false;
  std::stop_token stop;         // Set off by Ctrl-C. It already cancels the calls of `client`.
  ShellState* shell = nullptr;  // Null outside a shell.
};

std::optional<std::string> environment(const char* name);

// From --index and KEYLEAF_INDEX.
std::string chosen_index(const Arguments& arguments);

// Runs a command, and flushes what it printed.
Result<ExitStatus> invoke(const Command& command, const Arguments& arguments,
                          const client::Client& client, Output& out, const std::stop_token& stop,
                          ShellState* shell = nullptr);

// For a command that has --skip-damaged.
client::Error with_advice_to_skip(client::Error error);
// Tells the user what --skip-damaged has left out, and gives the exit status for that.
ExitStatus report_losses(const client::Losses& losses);

// Tells the user, and gives the exit status that the error deserves.
ExitStatus report_failure(const client::Error& error);

}  // namespace keyleaf::cli
