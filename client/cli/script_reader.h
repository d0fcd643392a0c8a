#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "cli/command.h"

namespace keyleaf::cli {

// The lines of standard input, each as soon as it has arrived.
class ScriptReader {
 public:
  // Without its LF or CRLF. Nothing at the end.
  Result<std::optional<std::string>> next();
  // Of the latest line or error. The first is 1.
  std::uint64_t line() const { return line_; }

 private:
  Result<> refill();

  std::string buffer_;
  std::size_t position_ = 0;
  bool exhausted_ = false;
  std::uint64_t line_ = 0;
};

}  // namespace keyleaf::cli
