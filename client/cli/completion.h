// Completing a word from the command table: in the shell, and through a script in Bash.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "cli/command.h"

namespace keyleaf::cli {

// What a parameter's value is, as far as completing it goes.
enum class Vocabulary : std::uint8_t { kChoices, kCommands, kIndexes, kFiles };
Vocabulary vocabulary_of(const Command* command, const Parameter& parameter);

// The words that begin with `start` and may follow `before`, in order. A directory ends in "/".
std::vector<std::string> complete(std::span<const std::string> before, std::string_view start,
                                  const std::function<std::vector<std::string>()>& index_names);

std::string bash_completion_script();

}  // namespace keyleaf::cli
