#include "cli/shell.h"

#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <tuple>

#include "cli/command_line.h"
#include "cli/completion.h"
#include "cli/connection_options.h"
#include "cli/interrupt.h"
#include "cli/line_editor.h"
#include "cli/script_reader.h"
#include "cli/transaction_text.h"
#include "cli/words.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

std::string history_path() {
  const std::string home = environment("HOME").value_or("");
  return environment("KEYLEAF_HISTORY").value_or(home.empty() ? "" : home + "/.keyleaf_history");
}

bool is_txn_line(std::string_view text) {
  const auto words = words_of(text).value_or(split_words(text).list);
  const std::size_t at = find_command_word(words);
  return at < words.size() && find_command(words[at]) == find_command("txn");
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
    state_.next_transaction_line = [&] { return within_transaction(editor.read("txn> ")); };
    greet();
    while (!state_.finished && out_.status()) {
      const auto text = editor.read(prompt());
      if (!text) break;
      const Interrupt interrupt(Interrupt::Repeat::kIsIgnored);
      const auto status = run_line(*text, interrupt.token());
      if (Interrupt::happened()) write_to_standard_error("\n");  // After the terminal's "^C".
      if (!status && out_.status()) tell(status.error().message);
      if (in_transaction_ && !Interrupt::happened()) skip_transaction();
    }
    return out_.conclude(ExitStatus::kDone);
  }

  Result<ExitStatus> run_script() {
    ScriptReader script;
    const auto here = [&script](std::string_view cause) {
      return fmt::format("line {}: {}", script.line(), cause);
    };
    state_.next_transaction_line = [&] {
      const auto text = script.next();
      return text ? within_transaction(*text) : text;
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
  Result<std::optional<std::string>> within_transaction(const std::optional<std::string>& text) {
    in_transaction_ = false;
    if (Interrupt::happened())
      return client::fail(client::ErrorCode::kCancelled, "the transaction was dropped");
    if (!text) return bad_input("the transaction has no `end`, so it was not run");
    if (ends_transaction(*text)) return std::nullopt;
    in_transaction_ = true;
    return text;
  }

  // The rest may have been pasted already, and must not run as plain commands.
  void skip_transaction() const {
    tell("the transaction will not be run, and its lines up to `end` are ignored");
    while (in_transaction_) std::ignore = state_.next_transaction_line();
  }

  Result<ExitStatus> run_line(std::string_view text, const std::stop_token& stop) {
    in_transaction_ = is_txn_line(text);
    const auto words = words_of(text);
    if (!words) return std::unexpected(words.error());
    if (words->empty()) return ExitStatus::kDone;
    auto line = parse_command_line(*words);
    if (!line) return std::unexpected(line.error());
    in_transaction_ =
        in_transaction_ && line->command != nullptr && !names_a_transaction_file(line->arguments);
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
  bool in_transaction_ = false;  // The next line belongs to one.
};

}  // namespace

Result<ExitStatus> run_shell(const Arguments& global_options, const client::ClientOptions& options,
                             Output& out) {
  Shell shell(global_options, options, out);
  return ::isatty(STDIN_FILENO) == 1 ? shell.converse() : shell.run_script();
}

}  // namespace keyleaf::cli
