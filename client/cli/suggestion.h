// What a mistyped word was most likely meant to be, if anything is near.
#pragma once

#include <optional>
#include <string_view>

#include "cli/command.h"

namespace keyleaf::cli {

std::optional<std::string_view> nearest_command(std::string_view word);
std::optional<std::string_view> nearest_option(const Command& command, std::string_view word);

}  // namespace keyleaf::cli
