// The commands on the client itself: help, completion, use and quit.
#include <fmt/core.h>

#include "cli/command_line.h"
#include "cli/completion.h"
#include "cli/invocation.h"

namespace keyleaf::cli {
namespace {

void print_shell_help(Output& out) {
  Table table;
  for (const Command& command : all_commands()) {
    std::string usage(command.name);
    for (const Parameter& parameter : command.parameters) {
      if (is_option(parameter)) continue;
      if (parameter.name == kTrailingWords) {
        usage += fmt::format(" -- {}", parameter.name);
        continue;
      }
      usage += parameter.required ? fmt::format(" {}", parameter.name)
                                  : fmt::format(" [{}]", parameter.name);
    }
    table.push_back({usage, std::string(command.summary)});
  }
  out.table(table);
  out.raw(
      "\nQuote text that has spaces: insert 777 \"Blue - Low Tide\". # starts a comment.\n"
      "A JSON object or array needs no quotes around it.\n"
      "Tab completes, Ctrl-C cancels, Ctrl-D leaves. `help COMMAND` lists its options.\n");
}

Result<ExitStatus> help(Invocation& call) {
  const auto topic = call.arguments.text("COMMAND");
  if (!topic && call.shell != nullptr) {
    print_shell_help(call.out);
    return ExitStatus::kDone;
  }
  std::vector<std::string> words{"--help"};
  if (topic) words.push_back(*topic);
  const auto line = parse_command_line(words);
  if (!line) return std::unexpected(line.error());
  call.out.raw(line->text);
  return ExitStatus::kDone;
}

Result<ExitStatus> completion(Invocation& call) {
  call.out.raw(bash_completion_script());
  return ExitStatus::kDone;
}

// A missing index is accepted, because the next line may be the `load` that creates it.
Result<ExitStatus> use(Invocation& call) {
  const std::string name = *call.arguments.text("INDEX");
  if (name.empty()) return bad_input("the index's name is empty (`list` shows the names)");
  const auto index = call.client.get_index(name);
  if (!index && index.error().code != client::ErrorCode::kNotFound) {
    return std::unexpected(index.error());
  }
  call.shell->defaults.set("--index", name);
  call.report(fmt::format("USE {} -> {}", name,
                          index ? "OK" : "OK (not there yet: `create` or `load` makes it)"),
              {{"index", name}, {"exists", index.has_value()}});
  return ExitStatus::kDone;
}

Result<ExitStatus> quit(Invocation& call) {
  call.shell->finished = true;
  return ExitStatus::kDone;
}

}  // namespace

std::vector<Command> shell_commands() {
  return {
      {.name = "help",
       .summary = "List the commands, or explain one",
       .parameters = {{"COMMAND", "", "The command to explain"}},
       .examples = {"help load"},
       .run = help},
      {.name = "completion",
       .summary = "Print a script that makes Bash complete keyleaf's words",
       .parameters = {{.name = "SHELL", .help = "bash", .required = true, .choices = {"bash"}}},
       .examples = {"completion bash > ~/.local/share/bash-completion/completions/keyleaf"},
       .run = completion},
      {.name = "use",
       .summary = "Make the following commands work on this index",
       .parameters = {{.name = "INDEX", .help = "It need not exist yet", .required = true}},
       .examples = {"use tracks"},
       .run = use,
       .only_in_shell = true},
      {.name = "quit",
       .aliases = {"exit"},
       .summary = "Leave the shell (also: exit)",
       .examples = {"quit"},
       .run = quit,
       .only_in_shell = true},
  };
}

}  // namespace keyleaf::cli
