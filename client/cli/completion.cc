#include "cli/completion.h"

#include <algorithm>
#include <filesystem>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

using Names = std::vector<std::string>;

Names command_names() {
  Names names;
  for (const Command& command : all_commands()) {
    for (const std::string_view name : names_of(command)) names.emplace_back(name);
  }
  return names;
}

Names file_names(std::string_view start) {
  namespace fs = std::filesystem;
  const std::string folder(start.substr(0, start.rfind('/') + 1));
  const bool wants_hidden = start.substr(folder.size()).starts_with('.');
  Names names;
  std::error_code error;
  for (fs::directory_iterator file(folder.empty() ? "." : folder, error);
       file != fs::directory_iterator() && names.size() < limits::kMaxFileCompletions;
       file.increment(error)) {
    const std::string name = file->path().filename();
    if (!(folder + name).starts_with(start) || (name.starts_with('.') && !wants_hidden)) continue;
    names.push_back(folder + name + (file->is_directory(error) ? "/" : ""));
  }
  return names;
}

const Parameter* option_with_value(const Command* command, std::string_view word) {
  for (const Parameter* option : options_of(command)) {
    const bool named = word == option->name || (!word.empty() && word == option->letter);
    if (named && !option->placeholder.empty()) return option;
  }
  return nullptr;
}

// The positional parameter that comes after these words, which follow the command's name.
const Parameter* next_positional(const Command& command, std::span<const std::string> words) {
  std::size_t given = 0;
  for (std::size_t at = 0; at < words.size(); ++at) {
    if (option_with_value(&command, words[at]) != nullptr) {
      ++at;
    } else if (!words[at].starts_with("--")) {
      ++given;
    }
  }
  for (const Parameter& parameter : command.parameters) {
    if (!is_option(parameter) && given-- == 0) return &parameter;
  }
  return nullptr;
}

Names candidates(std::span<const std::string> before, std::string_view start,
                 const std::function<Names()>& index_names) {
  const std::size_t at = find_command_word(before);
  const Command* command = at < before.size() ? find_command(before[at]) : nullptr;
  const Parameter* parameter = before.empty() ? nullptr : option_with_value(command, before.back());
  if (parameter == nullptr && start.starts_with('-')) {
    Names names;
    for (const Parameter* option : options_of(command)) names.emplace_back(option->name);
    return names;
  }
  if (parameter == nullptr && at >= before.size()) return command_names();
  if (parameter == nullptr && command != nullptr) {
    parameter = next_positional(*command, before.subspan(at + 1));
  }
  if (parameter == nullptr) return {};
  switch (vocabulary_of(command, *parameter)) {
    case Vocabulary::kCommands: return command_names();
    case Vocabulary::kIndexes: return index_names();
    case Vocabulary::kFiles: return file_names(start);
    case Vocabulary::kChoices: break;
  }
  return {parameter->choices.begin(), parameter->choices.end()};
}

}  // namespace

Vocabulary vocabulary_of(const Command* command, const Parameter& parameter) {
  const std::string_view kind = is_option(parameter) ? parameter.placeholder : parameter.name;
  if (kind == "COMMAND") return Vocabulary::kCommands;
  if (kind.starts_with("FILE") || kind == "DIR") return Vocabulary::kFiles;
  const bool names_an_index = kind == "INDEX" || parameter.name == "--index" ||
                              (parameter.name == "NAME" && command->name == "drop");
  return names_an_index ? Vocabulary::kIndexes : Vocabulary::kChoices;
}

Names complete(std::span<const std::string> before, std::string_view start,
               const std::function<Names()>& index_names) {
  Names names = candidates(before, start, index_names);
  const bool is_command = find_command_word(before) == before.size();
  const std::string prefix = is_command ? dataset::ascii_lowercase(start) : std::string(start);
  // A name with control characters would act on the terminal, or on the line being edited.
  std::erase_if(names, [&](const std::string& name) {
    return !name.starts_with(prefix) || dataset::escaped(name) != name;
  });
  std::ranges::sort(names);
  return names;
}

}  // namespace keyleaf::cli
