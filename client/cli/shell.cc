#include "cli/shell.h"

#include <fmt/core.h>
#include <unistd.h>

#include <chrono>

#include "cli/command_line.h"
#include "cli/completion.h"
#include "cli/connection_options.h"
#include "cli/interrupt.h"
#include "cli/line_editor.h"
#include "cli/script_reader.h"
#include "cli/words.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

std::string history_path() {
  const std::string home = environment("HOME").value_or("");
  return environment("KEYLEAF_HISTORY").value_or(home.empty() ? "" : home + "/.keyleaf_history");
}

Result<std::vector<std::string>> words_of(std::string_view text) {
  Words words = split_words(text);
  if (words.open_quote == '\\') return bad_input("the line ends in a backslash (double it)");
  if (words.open_quote != '\0') {
    return bad_input(
        fmt::format("a quote, {0}, is not closed (close it, or type \\{0} for the "
                    "character itself)",
                    words.open_quote));
  }
  // So that an example from the help can be pasted as it is.
  if (!words.list.empty() && words.list[0] == "keyleaf") words.list.erase(words.list.begin());
  return words.list;
}

class Shell {
 public:
  Shell(const Arguments& global_options, const client::ClientOptions& options, Output& out)
      : state_{.defaults = global_options}, options_(options), client_(options), out_(out) {}

  Result<ExitStatus> converse() {
    Interrupt::outlive();
    LineEditor editor(history_path(), [this](auto before, std::string_view start) {
      return complete(before, start, [this] { return index_names(); });
    });
    greet();
    while (!state_.finished && out_.status()) {
      const auto text = editor.read(prompt());
      if (!text) break;
      const Interrupt interrupt(Interrupt::Repeat::kIsIgnored);
      const auto status = run_line(*text, interrupt.token());
      if (Interrupt::happened()) write_to_standard_error("\n");  // After the terminal's "^C".
      if (!status && out_.status()) tell(status.error().message);
    }
    return out_.conclude(ExitStatus::kDone);
  }

  Result<ExitStatus> run_script() {
    ScriptReader script;
    const auto here = [&script](std::string_view cause) {
      return fmt::format("line {}: {}", script.line(), cause);
    };
    while (!state_.finished && !out_.reader_left()) {
      const auto text = script.next();
      if (!text) return bad_input(here(text.error().message));
      if (!*text) break;
      const auto status = run_line(**text, Interrupt(Interrupt::Repeat::kKills).token());
      if (Interrupt::happened()) {
        tell(here(status ? "interrupted after this line" : status.error().message));
        Interrupt::end_process();
      }
      if (!status) return client::fail(status.error().code, here(status.error().message));
      if (*status != ExitStatus::kDone) {
        tell(here("the command failed, so the script stops"));
        return *status;
      }
    }
    return ExitStatus::kDone;
  }

 private:
  Result<ExitStatus> run_line(std::string_view text, const std::stop_token& stop) {
    const auto words = words_of(text);
    if (!words) return std::unexpected(words.error());
    if (words->empty()) return ExitStatus::kDone;
    auto line = parse_command_line(*words);
    if (!line) return std::unexpected(line.error());
    if (line->command == nullptr) {
      if (line->text.empty()) return bad_input("options need a command (`use` changes the index)");
      out_.raw(line->text);
      return out_.conclude(ExitStatus::kDone);
    }
    const bool own_connection = changes_connection(line->arguments);
    const auto options = amended(options_, line->arguments);
    if (!options) return std::unexpected(options.error());
    line->arguments.inherit(state_.defaults);
    auto status = invoke(*line->command, line->arguments,
                         own_connection ? client::Client(*options) : client_, out_, stop, &state_);
    if (status == ExitStatus::kNegative && line->command->may_miss) return ExitStatus::kDone;
    return status;
  }

  // For calls that the user did not ask for, and so should not have to wait for.
  client::Client impatient_client() const {
    client::ClientOptions options = options_;
    options.timeout = std::chrono::seconds(2);
    return client::Client(options);
  }

  void greet() const {
    const auto server = impatient_client().ping();
    if (server) {
      write_to_standard_error(dataset::escaped(
          fmt::format("Connected to keyleafd {} at {}. ", server->version, options_.address)));
    } else {
      tell(server.error().message);
    }
    write_to_standard_error("Type `help` for the commands.\n");
  }

  std::string prompt() const {
    const std::string index = chosen_index(state_.defaults);
    return index == "default" ? "keyleaf> " : fmt::format("keyleaf:{}> ", dataset::escaped(index));
  }

  std::vector<std::string> index_names() const {
    std::vector<std::string> names;
    if (const auto indexes = impatient_client().list_indexes()) {
      for (const client::IndexInfo& index : *indexes) names.push_back(index.name);
    }
    return names;
  }

  ShellState state_;
  const client::ClientOptions& options_;
  client::Client client_;
  Output& out_;
};

}  // namespace

Result<ExitStatus> run_shell(const Arguments& global_options, const client::ClientOptions& options,
                             Output& out) {
  Shell shell(global_options, options, out);
  return ::isatty(STDIN_FILENO) == 1 ? shell.converse() : shell.run_script();
}

}  // namespace keyleaf::cli
