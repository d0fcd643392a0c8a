// Feeds arbitrary bytes to the readers of stored data. Each may refuse them, but must not crash,
// hang, or touch memory that is not its own.
//
// Random bytes never pass a checksum, so each function also frames its input with right ones, to
// reach the code behind them. Each returns whether the input was accepted.
#pragma once

#include <string_view>

namespace keyleaf::testing {

bool fuzz_log(std::string_view input);
bool fuzz_page(std::string_view input);
bool fuzz_backup(std::string_view input);

}  // namespace keyleaf::testing
