// Binds the command table to CLI11. The command's word is taken out first and the rest parsed
// flat, so that global options go anywhere and a key or value may be spelled like a command.
#include "cli/command_line.h"

#include <fmt/format.h>
#include <CLI/CLI.hpp>

#include <algorithm>
#include <utility>
#include <vector>

#include "cli/suggestion.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

using dataset::cited;

// Stands for the program itself, when no command is named.
Command program() {
  return {
      .summary = "The client of Keyleaf, a key-value index server. With no command it is a shell.",
      .examples = {"insert 777 \"Blue - Low Tide\"", "range 300 900 --json",
                   "--index tracks load tracks.csv", "--index trial replay output.csv --kind hash",
                   "range --help"}};
}

std::string help_footer(const Command& command) {
  std::string text;
  if (command.name.empty()) {
    text += "Commands:\n";
    for (const Command& each : all_commands()) {
      if (!each.only_in_shell) text += fmt::format("  {:<14}{}\n", each.name, each.summary);
    }
    text += '\n';
  }
  if (!command.details.empty()) text += fmt::format("{}\n", command.details);
  text += "Examples:\n";
  for (const auto example : command.examples) {
    text += fmt::format("  {}{}\n", command.only_in_shell ? "" : "keyleaf ", example);
  }
  return text +
         "\nExit status: 0 done; 1 not found, condition not met or damage found;\n"
         "2 bad usage or input; 3 the server refused or could not be reached.";
}

CLI::Option* declare(CLI::App& app, const Parameter& parameter) {
  std::string names(parameter.name);
  if (!parameter.letter.empty()) names = fmt::format("{},{}", parameter.letter, names);
  const std::string help(parameter.help);
  if (is_option(parameter) && parameter.placeholder.empty()) {
    return app.add_flag(names, help)->disable_flag_override();
  }
  return app.add_option(names, CLI::callback_t(), help)
      ->type_name(std::string(parameter.placeholder))
      ->required(parameter.required)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
}

// CLI11 would give `--expect=` the next word as its value, so the empty one is made a word.
void split_empty_values(const CLI::App& app, std::vector<std::string>& words) {
  for (auto word = words.begin(); word != words.end() && *word != "--"; ++word) {
    if (!word->starts_with("--") || !word->ends_with('=')) continue;
    const CLI::Option* option = app.get_option_no_throw(word->substr(0, word->size() - 1));
    if (option == nullptr || option->get_expected_min() == 0) continue;
    word->pop_back();
    word = words.emplace(word + 1);
  }
}

Result<> check(const Parameter& parameter, const std::string& value) {
  if (parameter.bounds) {
    const auto [least, most] = *parameter.bounds;
    const auto number = dataset::parse_exactly<std::uint64_t>(value);
    if (!number || *number < least || *number > most) {
      return bad_input(fmt::format("{} takes a whole number from {} to {}, not {}", parameter.name,
                                   least, most, cited(value)));
    }
  }
  if (!parameter.choices.empty() && std::ranges::count(parameter.choices, value) == 0) {
    return bad_input(fmt::format("{} takes {}, not {}", parameter.name,
                                 fmt::join(parameter.choices, " or "), cited(value)));
  }
  return {};
}

std::string pointer_to_help(const Command& command) {
  return fmt::format("see `keyleaf {}{}--help`", command.name, command.name.empty() ? "" : " ");
}

bool takes_trailing_words(const Command& command) {
  return std::ranges::count(command.parameters, kTrailingWords, &Parameter::name) > 0;
}

std::string explain_extra_words(const Command& command, std::vector<std::string> extra) {
  std::erase(extra, "--");
  const std::string word = extra.empty() ? "--" : extra.front();
  if (takes_trailing_words(command) && !word.starts_with("--")) {
    return fmt::format("{} is a word too many (put -- before the command to run)", cited(word));
  }
  if (!word.starts_with('-')) {
    return fmt::format("{} is a word too many (quote text that has spaces, or {})", cited(word),
                       pointer_to_help(command));
  }
  const auto option = nearest_option(command, word.substr(0, word.find('=')));
  return fmt::format("{} is not an option ({})", cited(word),
                     option ? fmt::format("did you mean {}?", *option) : pointer_to_help(command));
}

std::vector<std::string> take_trailing_words(const Command& command,
                                             std::vector<std::string>& words) {
  const auto dashes = std::ranges::find(words, "--");
  if (!takes_trailing_words(command) || dashes == words.end()) return {};
  std::vector<std::string> trailing(dashes + 1, words.end());
  words.erase(dashes, words.end());
  return trailing;
}

Result<CommandLine> parse(const Command& command, std::vector<std::string> words) {
  const std::string usage =
      command.name.empty() ? "keyleaf [COMMAND]" : fmt::format("keyleaf {}", command.name);
  CLI::App app(std::string(command.summary), usage);
  app.footer(help_footer(command));
  app.set_version_flag("--version", "keyleaf " KEYLEAF_VERSION "\n");
  std::vector<std::pair<const Parameter*, const CLI::Option*>> bound;
  bound.reserve(command.parameters.size() + global_parameters().size());
  for (const Parameter& own : command.parameters) bound.emplace_back(&own, declare(app, own));
  for (const Parameter& global : global_parameters()) {
    bound.emplace_back(&global, declare(app, global)->group("Global options"));
  }

  std::vector<std::string> trailing = take_trailing_words(command, words);
  split_empty_values(app, words);
  std::ranges::reverse(words);  // CLI11 takes them from the back.
  try {
    app.parse(words);
  } catch (const CLI::CallForHelp&) {
    return CommandLine{.text = app.help()};
  } catch (const CLI::CallForVersion& version) {
    return CommandLine{.text = version.what()};
  } catch (const CLI::ExtrasError&) {
    return bad_input(explain_extra_words(command, app.remaining()));
  } catch (const CLI::ParseError& error) {
    return bad_input(fmt::format("{} ({})", error.what(), pointer_to_help(command)));
  }

  CommandLine line{.command = command.run ? &command : nullptr};
  line.arguments.set_trailing_words(std::move(trailing));
  for (const auto& [parameter, option] : bound) {
    if (option->count() == 0) continue;
    const std::string& value = option->results().back();
    if (Result<> valid = check(*parameter, value); !valid) return std::unexpected(valid.error());
    line.arguments.set(parameter->name, value);
  }
  return line;
}

}  // namespace

Result<CommandLine> parse_command_line(std::span<const std::string> words) {
  std::vector<std::string> rest(words.begin(), words.end());
  const std::size_t at = find_command_word(words);
  if (at >= words.size()) return parse(program(), std::move(rest));

  const Command* command = find_command(words[at]);
  if (command == nullptr) {
    const auto meant = nearest_command(words[at]);
    return bad_input(fmt::format("{} is not a command ({}`help` lists them)", cited(words[at]),
                                 meant ? fmt::format("did you mean `{}`? ", *meant) : ""));
  }
  rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(at));
  return parse(*command, std::move(rest));
}

}  // namespace keyleaf::cli
