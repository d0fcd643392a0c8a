// Lengths of time as the user types and sees them.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "cli/command.h"

namespace keyleaf::cli {

// A number with ms, s, m, h or d, or bare for seconds, rounded up. Nothing if it is over `longest`.
std::optional<std::chrono::milliseconds> parse_duration(std::string_view text,
                                                        std::chrono::milliseconds longest);
// `taker` is the option or command that the message should name.
Result<std::chrono::milliseconds> parse_ttl(std::string_view taker, std::string_view text);

// In seconds, such as "30s" or "0.25s", which parse_duration() reads back.
std::string in_seconds(std::chrono::milliseconds time);

}  // namespace keyleaf::cli
