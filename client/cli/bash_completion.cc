// The script is a fixed driver, and two functions made from the command table.
#include <fmt/format.h>

#include "cli/completion.h"

namespace keyleaf::cli {
namespace {

// Names from a server pass through `read` and a pattern, and are never evaluated.
constexpr std::string_view kDriver = R"bash(
_keyleaf_indexes() {
  local words at name server=()
  read -ra words <<<"$COMP_LINE" # COMP_WORDS has HOST:PORT cut at the colon.
  for at in "${!words[@]}"; do
    [[ ${words[at]} == --server ]] && server=(--server "${words[at + 1]-}")
    [[ ${words[at]} == --server=* ]] && server=("${words[at]}")
  done
  while IFS='"' read -r _ _ _ name _; do
    [[ $name =~ ^[A-Za-z0-9_.-]+$ ]] && offers+=("$name")
  done < <("${COMP_WORDS[0]}" "${server[@]}" --timeout 1s --json list 2>/dev/null)
}

_keyleaf_files() {
  compopt -o default 2>/dev/null # Bash lists and quotes them itself.
}

_keyleaf() {
  local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  local command='' offers=() at offer
  [[ $word == = ]] && word=''
  [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
  for ((at = 1; at < COMP_CWORD; at++)); do
    case ${COMP_WORDS[at]} in
      = | :) ((++at)) ;;
      -*) _keyleaf_takes_value "${COMP_WORDS[at]}" && [[ ${COMP_WORDS[at + 1]} != = ]] && ((++at)) ;;
      *) command=${COMP_WORDS[at],,} && break ;;
    esac
  done
  if ! _keyleaf_value "$command $previous"; then
    if [[ $word == -* ]]; then _keyleaf_value "$command options"; else _keyleaf_value "$command first"; fi
  fi
  COMPREPLY=()
  for offer in "${offers[@]}"; do
    [[ $offer == "$word"* ]] && COMPREPLY+=("$offer")
  done
  return 0
}

complete -F _keyleaf keyleaf
)bash";

std::string offer(const std::vector<std::string_view>& words) {
  return fmt::format("offers=({})", fmt::join(words, " "));
}

std::string offer_commands() {
  std::vector<std::string_view> names;
  for (const Command& command : all_commands()) {
    if (command.only_in_shell) continue;
    for (const std::string_view name : names_of(command)) names.emplace_back(name);
  }
  return offer(names);
}

std::string offer_values(const Command* command, const Parameter& parameter) {
  switch (vocabulary_of(command, parameter)) {
    case Vocabulary::kCommands: return offer_commands();
    case Vocabulary::kIndexes: return "_keyleaf_indexes";
    case Vocabulary::kFiles: return "_keyleaf_files";
    case Vocabulary::kChoices: break;
  }
  return offer(parameter.choices);
}

// The arms of a `case` on "COMMAND OPTION", "COMMAND options" and "COMMAND first".
std::string arms_for(const Command* command, std::string_view name) {
  std::string arms;
  const auto add = [&](std::string_view what, const std::string& action) {
    arms += fmt::format("    '{} {}') {} ;;\n", name, what, action);
  };
  std::vector<std::string_view> names{"--help"};
  for (const Parameter* option : options_of(command)) {
    names.push_back(option->name);
    if (option->placeholder.empty()) continue;
    add(option->name, offer_values(command, *option));
    if (!option->letter.empty()) add(option->letter, offer_values(command, *option));
  }
  add("options", offer(names));
  if (command == nullptr) {
    add("first", offer_commands());
  } else if (!command->parameters.empty() && !is_option(command->parameters.front())) {
    add("first", offer_values(command, command->parameters.front()));
  }
  return arms;
}

}  // namespace

std::string bash_completion_script() {
  std::string arms = arms_for(nullptr, "");
  for (const Command& command : all_commands()) {
    if (command.only_in_shell) continue;
    for (const std::string_view name : names_of(command)) arms += arms_for(&command, name);
  }
  std::vector<std::string_view> valued;
  for (const Parameter& global : global_parameters()) {
    if (!global.placeholder.empty()) valued.push_back(global.name);
  }
  return fmt::format(
      R"bash(# Bash completion for keyleaf. Load it with: source <(keyleaf completion bash)

_keyleaf_takes_value() {{
  [[ $1 =~ ^({})$ ]]
}}

_keyleaf_value() {{
  case $1 in
{}    *) return 1 ;;
  esac
  return 0
}}
{})bash",
      fmt::join(valued, "|"), arms, kDriver);
}

}  // namespace keyleaf::cli
