#pragma once

#include <span>
#include <string>

#include "cli/command.h"

namespace keyleaf::cli {

// A command with its arguments, or else the text that --help or --version asks for. With neither,
// the words were global options alone.
struct CommandLine {
  const Command* command = nullptr;
  Arguments arguments;
  std::string text;
};

// Takes the words that follow the program's name.
Result<CommandLine> parse_command_line(std::span<const std::string> words);

}  // namespace keyleaf::cli
